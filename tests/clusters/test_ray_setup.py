"""The private parts of Ray that our clusters lean on. Nothing here opens a socket."""

import ipaddress
import os
from unittest import mock

from routerace.harness.clusters import ray_setup

ray = ray_setup.import_ray()


def test_ray_does_not_look_for_its_address_by_aiming_a_socket(monkeypatch):
    monkeypatch.setattr(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", True)
    monkeypatch.setattr(ray._private.worker, "_global_node", None)
    with mock.patch.object(ray._private.services, "node_ip_address_from_perspective") as probe:
        with ray_setup.kept_to_the_cluster():
            assert ipaddress.ip_address(ray.util.get_node_ip_address()).is_loopback
            assert os.environ[ray._private.ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR] == "0"
        assert not probe.called
        ray.util.get_node_ip_address()
        assert probe.called


def test_ray_packs_no_folder_under_uv_even_if_it_was_imported_first(monkeypatch):
    from ray._private.runtime_env import uv_runtime_env_hook

    monkeypatch.setattr(ray._private.ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", True)
    monkeypatch.setattr(uv_runtime_env_hook, "_get_uv_run_cmdline", lambda: ["uv", "run", "routerace"])
    monkeypatch.setattr(uv_runtime_env_hook, "hook", lambda _: {"working_dir": "."})
    with ray_setup.kept_to_the_cluster():
        assert ray._private.worker._maybe_modify_runtime_env(None, False) is None
    assert ray._private.worker._maybe_modify_runtime_env(None, False) == {"working_dir": "."}
    assert os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] == "0"


def test_a_token_is_for_its_owner_alone_and_for_one_session(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "the user's")
    loader = ray._raylet.AuthenticationTokenLoader.instance()
    for token in ("first", "second"):
        with ray_setup.using_token(token, tmp_path):
            assert loader.get_raw_token() == token
            assert token not in os.environ.values()
            assert not ray_setup.lacks_token()
    assert (tmp_path / "token").stat().st_mode & 0o777 == 0o600
    assert os.environ["RAY_AUTH_TOKEN"] == "the user's"
