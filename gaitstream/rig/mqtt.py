"""The rig's `[mqtt]` table."""

from typing import Self

from pydantic import Field, model_validator

from gaitstream.passwords import ListenAddress, PasswordSettings, is_loopback
from gaitstream.settings import RigPath


class MqttSettings(PasswordSettings):
    """The broker, and how to log in to it."""

    host: str | None = Field(default=None, pattern=r"^[\w.:%-]+$")
    """The broker's name or address. Without it, gaitstream starts the embedded broker."""
    port: int = Field(default=1883, ge=1, le=65535)
    username: str | None = None
    """With a password it is "gaitstream" by default, on the embedded broker too."""
    tls: bool = False
    """Encrypt, and verify the broker's certificate and name. Implied by ca_file or cert_file."""
    ca_file: RigPath | None = None
    """The authority that signed the broker's certificate. By default, the system's authorities."""
    cert_file: RigPath | None = None
    """A client certificate."""
    key_file: RigPath | None = None
    """Its private key, unless cert_file holds it."""
    listen: ListenAddress = "127.0.0.1"
    """Where the embedded broker listens. Beyond loopback it needs a password."""

    @model_validator(mode="before")
    @classmethod
    def _host_is_no_url(cls, keys: object) -> object:
        # Checked on the table: a message about the key would repeat its value, and a URL may hold a password.
        if isinstance(keys, dict) and not set(str(keys.get("host"))).isdisjoint("/@"):
            raise ValueError("host takes a bare name or address; give the rest as port, tls, username and password_env")
        return keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.host and "listen" in self.model_fields_set:
            raise ValueError("listen is for the embedded broker; remove either listen or host")
        if self.host and self.host.count(":") == 1:
            raise ValueError("host takes no port; give that as port")
        if not self.host and self.encrypted:
            raise ValueError("the embedded broker has no TLS; set host to a broker that has")
        if not is_loopback(self.listen) and not self.has_password:
            raise ValueError("beyond loopback the embedded broker needs a password; set password_env or password_file")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def login(self) -> str | None:
        """MQTT has no password without a user name."""
        return self.username or ("gaitstream" if self.has_password else None)

    @property
    def connect_host(self) -> str:
        return self.host or {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.listen, self.listen)

    @property
    def address(self) -> str:
        return f"{self.connect_host}:{self.port}"
