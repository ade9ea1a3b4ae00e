export default {
  initialize: ({ model }) => receiveFiles(model),
  render({ model, el }) {
    el.append(saveButtons(model.get("endings"), (ending) => model.send({ ending })));
  },
};
