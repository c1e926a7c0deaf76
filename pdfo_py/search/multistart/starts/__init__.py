"""The kinds of start. Each suits another kind of landscape, and they take turns by their shares."""
