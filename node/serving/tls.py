"""The files that TLS needs, for HTTPS and for NATS."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from keynet.errors import InputError

if TYPE_CHECKING:
    from ssl import SSLContext


class TlsFiles(NamedTuple):
    """Paths of PEM files. Making a context checks them, and raises an `InputError` if need be."""

    #: This side's certificate, followed by any intermediate ones.
    certificate: str | None = None
    #: Its private key, unless that is in the certificate's file.
    key: str | None = None
    #: The authorities to trust, in the place of the system's.
    authority: str | None = None

    def server_context(self) -> SSLContext:
        import ssl

        return self._with_certificate(ssl.create_default_context(ssl.Purpose.CLIENT_AUTH))

    def client_context(self) -> SSLContext:
        import ssl

        _check_readable(self.authority)
        try:
            context = ssl.create_default_context(cafile=self.authority)
        except ssl.SSLError:
            raise InputError("it has no certificate in PEM form", source=self.authority) from None
        return self._with_certificate(context)

    def _with_certificate(self, context: SSLContext) -> SSLContext:
        import ssl

        def refuse_passphrase() -> str:
            hint = "Decrypt it with `openssl pkey -in FILE -out NEW`, and keep that file private."
            raise InputError("the key has a passphrase", hint, source=self.key or self.certificate)

        if not self.certificate:
            if self.key:
                raise InputError("the key has no certificate", "Give that too.", source=self.key)
            return context
        _check_readable(self.certificate)
        _check_readable(self.key)
        try:
            context.load_cert_chain(self.certificate, self.key, refuse_passphrase)
        except ssl.SSLError as error:
            if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                raise InputError(
                    f"it is not the key of {self.certificate}", source=self.key
                ) from None
            raise InputError(
                f"cannot use the certificate in {self.certificate} "
                f"with the key in {self.key or 'the same file'} ({error.reason or 'not PEM'})",
                "Give a certificate and its private key, both in PEM form.",
            ) from None
        return context


def _check_readable(path: str | None) -> None:
    try:
        if path:
            Path(path).open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", source=path) from None
