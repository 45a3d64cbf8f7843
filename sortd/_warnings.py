"""The warnings that sortd gives."""


class SearchStoppedWarning(UserWarning):
    """A limit stopped the search in a way that the caller may not expect."""


class ColumnWarning(UserWarning):
    """A column probably does not hold what it is being read as."""


class PluginWarning(UserWarning):
    """An installed plugin, or a part of one, cannot be used."""
