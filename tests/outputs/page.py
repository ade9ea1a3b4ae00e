from collections import defaultdict
from html.parser import HTMLParser


class Page(HTMLParser):
    """The attributes and the texts of an HTML page, by tag."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self._open = defaultdict(list), defaultdict(list), None
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags[tag].append(dict(attrs))
        self._open = tag

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        self.texts[self._open].append(data)
