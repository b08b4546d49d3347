import pytest
from hypothesis import HealthCheck, settings

from support.secs import FullTool, Tool
from support.servers import Mosquitto

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker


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
