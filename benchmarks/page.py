"""Stands in for an open dashboard: reads its stream, without a browser's drawing on this machine's cores."""

import asyncio
import sys

import aiohttp


async def watch(url: str) -> None:
    async with aiohttp.ClientSession() as session:
        ticket = (await (await session.get(f"{url}/ticket")).json())["ticket"]
        async for _ in await session.ws_connect(f"{url}/stream", params={"ticket": ticket}, origin=url):
            pass


if __name__ == "__main__":
    asyncio.run(watch(f"http://127.0.0.1:{sys.argv[1]}"))
