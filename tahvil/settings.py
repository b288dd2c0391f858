"""Settings, all from environment variables; docs/configuration.md lists them."""

import os
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from django.utils.functional import lazy

from tahvil.home import ASSETS, HOME, PACKAGE, secret_key

env = os.environ.get

# The installation

TAHVIL_HOME = HOME
TAHVIL_ASSETS = ASSETS
TAHVIL_DEMO = env("TAHVIL_DEMO") == "1" or (HOME / "demo.json").exists()
TAHVIL_URL = env("TAHVIL_URL", "http://127.0.0.1:8000" if TAHVIL_DEMO else "https://localhost").rstrip("/")
TAHVIL_ISSUER_NAME = env("TAHVIL_ISSUER_NAME", "اتاق پایاپای نمونه")
TAHVIL_ISSUER_NAME_EN = env("TAHVIL_ISSUER_NAME_EN", "Sample Clearing House")
TAHVIL_ISSUER_LOGO = env("TAHVIL_ISSUER_LOGO", str(ASSETS / "static/tahvil/logo.svg"))
TAHVIL_SIGNING_KEY = env("TAHVIL_SIGNING_KEY", str(HOME / "signing.pem"))
TAHVIL_SIGNING_PASSPHRASE = env("TAHVIL_SIGNING_PASSPHRASE", "")
# A job whose worker has been silent for this long is queued again.
TAHVIL_JOB_LEASE = timedelta(seconds=float(env("TAHVIL_JOB_LEASE_SECONDS", "30")))

DEBUG = env("TAHVIL_DEBUG") == "1"
# Lazy, so that a command that stores nothing leaves no key behind.
SECRET_KEY = env("TAHVIL_SECRET_KEY") or lazy(secret_key, str)()
ALLOWED_HOSTS = [urlsplit(TAHVIL_URL).hostname or "", "localhost", "127.0.0.1"]
CSRF_TRUSTED_ORIGINS = [TAHVIL_URL]

INSTALLED_APPS = [
    "settlement",
    "contracts",
    "tahvil",
    "tahvil.access",
    "tahvil.approvals",
    "tahvil.jobs",
    "tahvil.printing",
    "tahvil.trail",
    "tahvil.admin.apps.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django_jalali",
    "import_export",
    "ninja",  # serves the OpenAPI page's scripts from our own static files
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "tahvil.persian.language.language_middleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]

ROOT_URLCONF = "tahvil.urls"
WSGI_APPLICATION = "tahvil.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "tahvil.views.installation",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "tahvil.persian.filters",
            ],
        },
    }
]

# Storage

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES: dict[str, Any] = {
    "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "tahvil.sqlite3"}
}
if env("DATABASE_URL"):
    DATABASES["default"] = dj_database_url.config(conn_max_age=60, conn_health_checks=True)
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # IMMEDIATE makes each transaction the only writer, which stands in for PostgreSQL's row locks.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA recursive_triggers=ON",
    }

MEDIA_ROOT = HOME
FILE_UPLOAD_PERMISSIONS = 0o600
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True

# Queue

REDIS_URL = env("REDIS_URL", "")
CELERY_BROKER_URL = REDIS_URL or "filesystem://localhost"
CELERY_BROKER_TRANSPORT = None if REDIS_URL else "tahvil.transport:Transport"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = (
    {}
    if REDIS_URL
    else {
        "data_folder_in": str(HOME / "queue/messages"),
        "data_folder_out": str(HOME / "queue/messages"),
        "control_folder": str(HOME / "queue/control"),
        "polling_interval": 0.1,
    }
)
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = "work"
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None

# Language and time

LANGUAGE_CODE = env("TAHVIL_LANGUAGE", "fa")
LANGUAGES = [("fa", "فارسی"), ("en", "English")]
LOCALE_PATHS = [PACKAGE / "locale"]
TIME_ZONE = "Asia/Tehran"
USE_TZ = True

# Access

LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "sign-in"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]

_TLS = TAHVIL_URL.startswith("https:")
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _TLS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _TLS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _TLS else 0

IMPORT_EXPORT_IMPORT_PERMISSION_CODE = "change"
IMPORT_EXPORT_EXPORT_PERMISSION_CODE = "view"
IMPORT_EXPORT_TMP_STORAGE_CLASS = "import_export.tmp_storages.MediaStorage"
IMPORT_EXPORT_SKIP_ADMIN_EXPORT_UI = IMPORT_EXPORT_SKIP_ADMIN_ACTION_EXPORT_UI = True

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"console": {"class": "logging.StreamHandler"}},
    "root": {"handlers": ["console"], "level": env("TAHVIL_LOG_LEVEL", "WARNING")},
    "loggers": {"fontTools": {"level": "ERROR"}},
}
