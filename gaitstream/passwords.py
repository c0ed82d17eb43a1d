"""Passwords come from the environment or a file, so that a rig can be shared and recorded."""

import os
from ipaddress import ip_address
from typing import Annotated, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, model_validator

from gaitstream.errors import InputError
from gaitstream.settings import RigPath, Settings, fold_case

MAX_PASSWORD_CHARACTERS = 4096


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _own_address(listen: str) -> str:
    if listen != "localhost":
        try:
            ip_address(listen)
        except ValueError:
            raise ValueError('needs an address of this computer, such as "127.0.0.1" or "0.0.0.0"') from None
    return listen


ListenAddress: TypeAlias = Annotated[str, BeforeValidator(fold_case), AfterValidator(_own_address)]


class PasswordSettings(Settings):
    password_env: str | None = None
    """The name of the environment variable that holds the password."""
    password_file: RigPath | None = None
    """A file whose first line is the password."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("keep either password_env or password_file")
        return self

    @property
    def has_password(self) -> bool:
        return bool(self.password_env or self.password_file)

    def password(self) -> str | None:
        if self.password_env:
            if not os.environ.get(self.password_env):
                # The name is not repeated: people put the password itself here by mistake.
                raise InputError("the environment variable that password_env names is not set; export it")
            return os.environ[self.password_env]
        if not self.password_file:
            return None
        try:
            with self.password_file.open(encoding="utf-8-sig") as file:
                password = file.readline(MAX_PASSWORD_CHARACTERS).rstrip("\n")
        except OSError as error:
            raise InputError(f"{self.password_file}: {error.strerror}; check password_file") from error
        except UnicodeError:
            raise InputError(f"{self.password_file}: save the password as UTF-8 text") from None
        if not password:
            raise InputError(f"{self.password_file}: its first line is empty; put the password there")
        return password
