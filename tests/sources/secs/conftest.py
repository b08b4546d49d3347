import pytest

from support.secs import FullTool, Tool


@pytest.fixture
async def tool():
    async with Tool() as scripted:
        yield scripted


@pytest.fixture
async def full_tool():
    async with FullTool() as scripted:
        yield scripted


@pytest.fixture(params=[Tool, FullTool])
async def any_tool(request):
    async with request.param() as scripted:
        yield scripted
