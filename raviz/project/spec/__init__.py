"""The design file's keys, checked by pydantic. Each table knows how to build what it describes."""
