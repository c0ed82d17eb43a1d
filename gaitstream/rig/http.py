"""The `[http]` table of a rig."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gaitstream.passwords import ListenAddress, PasswordSettings, is_loopback
from gaitstream.settings import fold_case


class HttpSettings(PasswordSettings):
    """The dashboard, `/metrics` and `/health`."""

    port: int = Field(default=8080, ge=1, le=65535, strict=True)
    listen: ListenAddress = "127.0.0.1"
    """The address to listen on; "0.0.0.0" is every IPv4 network. Beyond loopback a password is required."""
    allowed_hosts: tuple[Annotated[str, BeforeValidator(fold_case)], ...] = ()
    """Further names by which browsers reach this computer. Its own name and addresses are always allowed."""

    @field_validator("allowed_hosts")
    @classmethod
    def _are_bare_names(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        for host in hosts:
            if not host or set(host) & set("/*@ ") or host.count(":") == 1:
                raise ValueError(f'{host!r} must be a bare name such as "treadmill.example.org": no scheme, port or *')
        return hosts

    @model_validator(mode="after")
    def _is_guarded_beyond_loopback(self) -> Self:
        if not is_loopback(self.listen) and not self.has_password:
            raise ValueError(f"listening on {self.listen} needs a password: add password_env or password_file")
        return self
