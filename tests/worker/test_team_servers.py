"""The same service on PostgreSQL and Redis."""

from tests.worker.servers import free_port, running_postgresql, running_redis


def test_jobs_run_on_postgresql_and_redis_and_outlive_a_broker_outage(service, demo_files):
    port = free_port()
    with running_postgresql() as database:
        service.environment |= {"DATABASE_URL": database, "CELERY_BROKER_URL": f"redis://127.0.0.1:{port}/0"}
        with running_redis(port):
            service.start().add_user()
            numbers = [service.submit(*demo_files) for _ in range(2)]
            first, second = map(service.succeeded, numbers)
        assert first["summary"]["accuracy"] == second["summary"]["accuracy"]

        unheard = service.submit(*demo_files)
        assert service.job(unheard)["status"] == "queued"
        with running_redis(port):
            service.succeeded(unheard)
            assert service.request(f"/api/v1/jobs/{unheard}/outputs/orbit.sp3").startswith(b"#d")
            assert service.stop() == 0
    assert list(service.home.glob("*.sqlite3")) == []
