"""Django's and Celery's settings. Operators change them only through the environment; see docs/operations.md."""

import os
from pathlib import Path
from typing import Any

import dj_database_url

import odengine.report
from odengine.report.html import plotly_script_path
from webapp.home import IN_CHECKOUT, ROOT, find_home, prepare_home

HOME = find_home()
SCRATCH = HOME / "scratch"
SECRET_KEY = prepare_home(HOME)
DEBUG = False
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]

MAX_UPLOAD_BYTES = 2 * 1024**3
MAX_PENDING_JOBS = 1000  # for each team

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_htmx",
    "ninja",  # as an app it serves the API's documentation from its own files, not from a CDN
    "webapp",
    "webapp.accounts",
    "webapp.library",
    "webapp.spacecraft",
    "webapp.jobs",
    "webapp.studies",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "webapp.accounts.middleware.TeamMiddleware",
]
ROOT_URLCONF = "webapp.urls"
WSGI_APPLICATION = "webapp.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ROOT / "templates"] if IN_CHECKOUT else [],  # a wheel holds them inside webapp
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": ["django.template.context_processors.request"],
            "builtins": ["django.templatetags.static", "webapp.templatetags.display"],
        },
    }
]

_database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(HOME / "podium.sqlite3")}
if os.environ.get("DATABASE_URL"):
    try:
        _database = dict(dj_database_url.parse(os.environ["DATABASE_URL"]))
    except ValueError:
        raise SystemExit("DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME.") from None
if _database["ENGINE"].endswith("sqlite3"):
    # Several processes write. Taking the lock at the start makes them wait their turn instead of failing midway.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
    }
DATABASES = {"default": _database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"} for name in ("MinimumLength", "CommonPassword")
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "dashboard"
# Cookies ignore ports, so Django's usual names would clash with other applications on the same machine.
SESSION_COOKIE_NAME = "podium_session"
CSRF_COOKIE_NAME = "podium_csrf"

USE_I18N = False
TIME_ZONE = "UTC"

STORAGES = {
    "default": {"BACKEND": "webapp.library.storage.AtomicFileStorage", "OPTIONS": {"location": HOME / "files"}},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
FILE_UPLOAD_HANDLERS = ["django.core.files.uploadhandler.TemporaryFileUploadHandler"]  # the engine reads paths
FILE_UPLOAD_TEMP_DIR = str(SCRATCH)

STATIC_URL = "/static/"
STATICFILES_DIRS = [
    ("report", Path(odengine.report.__file__).parent / "static"),
    ("plotly", Path(plotly_script_path()).parent),
]
WHITENOISE_USE_FINDERS = True  # served from where they are installed, with no collecting step

CELERY: dict[str, Any] = {
    "accept_content": ["json"],
    "task_ignore_result": True,  # a job's row holds its outcome
    "task_default_queue": "podium",
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "worker_enable_remote_control": False,
    "worker_hijack_root_logger": False,
}
if os.environ.get("CELERY_BROKER_URL"):
    CELERY |= {"broker_url": os.environ["CELERY_BROKER_URL"], "worker_prefetch_multiplier": 1}
    if "://" not in CELERY["broker_url"]:  # Celery would take it for a host's name and wait for that for ever
        raise SystemExit("CELERY_BROKER_URL must look like redis://HOST:6379/0.")
    if CELERY["broker_url"].startswith("redis"):
        # An id means something in one database only, so installations that share a Redis keep their keys apart.
        CELERY["broker_transport_options"] = {"global_keyprefix": f"{_database['NAME']}:", "socket_connect_timeout": 3}
else:
    CELERY |= {
        "broker_url": f"sqlite:///{HOME / 'broker.sqlite3'}",
        "broker_transport": "webapp.jobs.broker:Transport",
        # With a limit, Celery's polling loop idles for two seconds whenever it is reached.
        "worker_prefetch_multiplier": 0,
    }

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {"django.request": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
