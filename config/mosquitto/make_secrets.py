#!/usr/bin/env python3
"""Makes a laboratory's passwords, its certificate authority, and certificates for the broker and its accounts.

Needs only Python and openssl, so that it runs before anything is installed.
"""

import argparse
import hashlib
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
from base64 import b64encode
from ipaddress import ip_address
from pathlib import Path

BROKER_ACCOUNTS = ("gaitstream", "controller", "operator", "dashboard")
OTHER_PASSWORDS = ("http", "grafana")
USUAL_NAMES = ("mosquitto", "localhost", "127.0.0.1")
VALID_DAYS = "3650"
HASH_ROUNDS = 101  # Mosquitto's default. It hashes on its only thread, and these passwords are too long to guess.
NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")


def mosquitto_hash(password: str) -> str:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, HASH_ROUNDS)
    return f"$7${HASH_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


def write_passwords(folder: Path) -> None:
    passwords = {name: secrets.token_urlsafe(18) for name in (*BROKER_ACCOUNTS, *OTHER_PASSWORDS)}
    for name, password in passwords.items():
        (folder / f"{name}.password").write_text(f"{password}\n")
    (folder / "passwords").write_text("".join(f"{n}:{mosquitto_hash(passwords[n])}\n" for n in BROKER_ACCOUNTS))


def write_certificate(folder: Path, name: str, extensions: list[str]) -> None:
    """Signed by the authority, which is the certificate named "ca"."""

    def openssl(*arguments: str) -> None:
        subprocess.run(["openssl", *arguments], cwd=folder, check=True, capture_output=True, text=True)

    is_authority = name == "ca"
    signer = ("-signkey", "ca.key") if is_authority else ("-CA", "ca.crt", "-CAkey", "ca.key")
    subject = "gaitstream laboratory authority" if is_authority else name
    (folder / "extensions").write_text("\n".join(["subjectKeyIdentifier=hash", *extensions, ""]))
    openssl("req", *NEW_KEY, "-subj", f"/CN={subject}", "-keyout", f"{name}.key", "-out", "request")
    details = ("-days", VALID_DAYS, "-set_serial", str(secrets.randbits(63)), "-extfile", "extensions")
    openssl("x509", "-req", "-sha256", "-in", "request", *signer, *details, "-out", f"{name}.crt")
    (folder / "extensions").unlink()
    (folder / "request").unlink()


def write_certificates(folder: Path, broker_names: list[str]) -> None:
    write_certificate(folder, "ca", ["basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign"])
    leaf = ["basicConstraints=CA:FALSE", "authorityKeyIdentifier=keyid"]
    names = f"subjectAltName={','.join(broker_names)}"
    write_certificate(folder, "broker", [*leaf, "extendedKeyUsage=serverAuth", names])
    for account in BROKER_ACCOUNTS:
        write_certificate(folder, account, [*leaf, "extendedKeyUsage=clientAuth"])


def certificate_name(name: str) -> str:
    try:
        return f"IP:{ip_address(name)}"
    except ValueError:
        if not re.fullmatch(r"[A-Za-z0-9.-]+", name):
            raise argparse.ArgumentTypeError(f"{name!r} is not a host name or an address") from None
        return f"DNS:{name}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", type=certificate_name, help="the broker's names or addresses on the network"
    )
    parser.add_argument("--out", type=Path, default=Path(__file__).resolve().parents[1] / "secrets")
    arguments = parser.parse_args()
    if arguments.out.exists():
        sys.exit(f"{arguments.out} exists, and is left as it is. Move it away to make new secrets.")
    if not shutil.which("openssl"):
        sys.exit("openssl is not installed. Install it, and run this again.")
    try:
        # The folder is its owner's alone. The files in it are readable, since each container runs as another user.
        with tempfile.TemporaryDirectory(dir=arguments.out.parent) as scratch:
            folder = Path(scratch, "secrets")
            folder.mkdir(mode=0o700)
            (folder / ".gitignore").write_text("*\n")
            write_passwords(folder)
            write_certificates(folder, [*map(certificate_name, USUAL_NAMES), *arguments.names])
            for file in folder.iterdir():
                file.chmod(0o600 if file.name == "ca.key" else 0o644)
            folder.rename(arguments.out)
    except subprocess.CalledProcessError as error:
        sys.exit(f"openssl failed: {error.stderr}")
    except OSError as error:
        sys.exit(f"{arguments.out}: {error.strerror}. Choose another folder with --out.")
    print(f"Passwords and certificates are in {arguments.out}")


if __name__ == "__main__":
    main()
