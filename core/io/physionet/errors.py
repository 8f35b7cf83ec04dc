"""The ways in which a download fails."""

from beatalign.core.base.errors import InputError

_NEEDS_ACCOUNT = (
    "That database needs credentials, and beatalign reads only open ones. "
    "Download the record with your PhysioNet account, and open its files."
)


class CredentialsError(InputError):
    def __init__(self, text: str = _NEEDS_ACCOUNT) -> None:
        super().__init__(text)


class NotFoundError(InputError):
    """The site has no such record or folder."""


class TooLargeError(InputError):
    """A file is over the limit for a download."""


class TransferError(InputError):
    """A host did not deliver. A `lasting` failure would meet a second attempt too.

    `wait_s` is how long the host asks to be left alone.
    """

    def __init__(self, text: str, lasting: bool = False, wait_s: float = 0) -> None:
        super().__init__(text)
        self.lasting, self.wait_s = lasting, wait_s
