"""The errors that postwick raises on purpose. Each message is one line that names the cause."""


class PostwickError(Exception):
    """Something that the user can mend; the command line prints it without a traceback."""


class RuleError(PostwickError):
    """A rule record or a theory file is malformed."""


class InputError(PostwickError):
    """An argument, a key, a query or a file of integrals cannot be used."""


class StoreError(PostwickError):
    """The store cannot be opened, read or written."""


class LimitError(PostwickError):
    """The request passes a stated limit on terms, disk or memory."""


class DegeneracyError(PostwickError):
    """A denominator vanishes under a numerator that does not."""
