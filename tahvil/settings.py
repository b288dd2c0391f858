"""Settings, all from environment variables; docs/install/configuration.md lists them."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

from django.utils.functional import lazy

from tahvil import environment as env
from tahvil.home import ASSETS, DEMO, HOME, LOOPBACK, PACKAGE, SIGNING_KEY, secret_key

# The installation

TAHVIL_HOME = HOME
TAHVIL_ASSETS = ASSETS
TAHVIL_DEMO = env.flag("TAHVIL_DEMO") or (HOME / DEMO).exists()
TAHVIL_URL = env.origin("TAHVIL_URL", LOOPBACK if TAHVIL_DEMO else "https://localhost")
TAHVIL_ISSUER_NAME = env.text("TAHVIL_ISSUER_NAME", "اتاق پایاپای نمونه")
TAHVIL_ISSUER_NAME_EN = env.text("TAHVIL_ISSUER_NAME_EN", "Sample Clearing House")
TAHVIL_ISSUER_LOGO = env.text("TAHVIL_ISSUER_LOGO", str(ASSETS / "static/tahvil/logo.svg"))
TAHVIL_SIGNING_KEY = env.text("TAHVIL_SIGNING_KEY", str(HOME / SIGNING_KEY))
TAHVIL_SIGNING_PASSPHRASE = env.text("TAHVIL_SIGNING_PASSPHRASE")
TAHVIL_TIMESTAMP_URL = env.address("TAHVIL_TIMESTAMP_URL", "", "https", "http")
TAHVIL_METRICS_TOKEN = env.text("TAHVIL_METRICS_TOKEN")
TAHVIL_INBOX = env.text("TAHVIL_INBOX", str(HOME / "inbox"))
TAHVIL_OUTGOING = env.text("TAHVIL_OUTGOING", str(HOME / "outgoing"))  # instructions, for collection
# A job whose worker has been silent for this long is queued again.
TAHVIL_JOB_LEASE = timedelta(seconds=env.positive("TAHVIL_JOB_LEASE_SECONDS", 30))
TAHVIL_JOB_TIME_FACTOR = env.positive("TAHVIL_JOB_TIME_FACTOR", 1)  # stretches every job's time limit

DEBUG = env.flag("TAHVIL_DEBUG")
# Lazy, so that a command that stores nothing leaves no key behind.
SECRET_KEY = env.text("TAHVIL_SECRET_KEY") or lazy(secret_key, str)()
ALLOWED_HOSTS = [urlsplit(TAHVIL_URL).hostname or "", "localhost", "127.0.0.1"]
CSRF_TRUSTED_ORIGINS = [TAHVIL_URL]

INSTALLED_APPS = [
    "settlement",
    "settlement.api",
    "settlement.demo",
    "settlement.portal",
    "settlement.staff_api",
    "contracts",
    "tahvil",
    "tahvil.access",
    "tahvil.approvals",
    "tahvil.backup",
    "tahvil.downloads",
    "tahvil.health",
    "tahvil.imports",
    "tahvil.jobs",
    "tahvil.outbox",
    "tahvil.printing",
    "tahvil.shadow",
    "tahvil.trail",
    "tahvil.admin.apps.AdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_jalali",
    "django_otp",
    "django_otp.plugins.otp_static",
    "django_otp.plugins.otp_totp",
    "import_export",
    "ninja",  # serves the OpenAPI page's scripts from our own static files
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "tahvil.middleware.content_security_policy",
    "settlement.api_base.errors.in_json",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "tahvil.middleware.request_log",
    "settlement.demo.middleware.keep_time",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "tahvil.persian.language.language_middleware",
    "tahvil.screening.Screening",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django_otp.middleware.OTPMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "tahvil.access.gate.Gate",
    "tahvil.downloads.views.HandOver",
    "axes.middleware.AxesMiddleware",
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
                "tahvil.trail.actors",
            ],
        },
    }
]

# Storage

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES: dict[str, Any] = {
    "default": env.database("DATABASE_URL")
    or {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "tahvil.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # IMMEDIATE makes each transaction the only writer, which stands in for PostgreSQL's row locks.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "cached_statements": 2048,  # a close alone makes more kinds of query than the usual 128
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA recursive_triggers=ON",
    }
else:
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
    # READ COMMITTED, whatever the server's default: whoever takes a lock must then see what it guards.
    DATABASES["default"]["OPTIONS"]["isolation_level"] = 2
    DATABASES["default"]["DISABLE_SERVER_SIDE_CURSORS"] = True  # they break behind PgBouncer

MEDIA_ROOT = env.text("TAHVIL_STORE", str(HOME))
STORAGES = {
    "default": {
        "BACKEND": env.text("TAHVIL_STORE_BACKEND", "tahvil.storage.DurableStorage"),
        "OPTIONS": env.mapping("TAHVIL_STORE_OPTIONS"),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
FILE_UPLOAD_PERMISSIONS = 0o600
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True

# Queue

REDIS_URL = env.redis("REDIS_URL")
CELERY_BROKER_URL = REDIS_URL or "filesystem://localhost"
CELERY_BROKER_TRANSPORT = None if REDIS_URL else "tahvil.transport:Transport"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = (
    # With Redis down or frozen, sending fails instead of holding a page up; the sweeper sends the job later.
    {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 1}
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
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 700_000  # KiB; after a large allocation a fresh process gives it back
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None

# Language and time

LANGUAGE_CODE = env.choice("TAHVIL_LANGUAGE", "fa", "en")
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

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]

# By name and address together, so that a stranger cannot lock the approver out on expiry day.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = AXES_ENABLE_RETRY_AFTER_HEADER = True
AXES_ENABLE_ADMIN = AXES_VERBOSE = False
AXES_HANDLER = "tahvil.access.throttle.Handler"
AXES_CLIENT_IP_CALLABLE = "tahvil.access.address.client_address"
AXES_LOCKOUT_TEMPLATE = "pages/access/locked.html"

# Calls a minute, to each web process: by token to the API, and by address to the others.
TAHVIL_RATES = {
    "api": env.positive("TAHVIL_RATE_API", 600),
    "verify": env.positive("TAHVIL_RATE_VERIFY", 120),
    "sign-in": env.positive("TAHVIL_RATE_SIGN_IN", 1200),
}

TAHVIL_STAFF_NEED_CODES = not TAHVIL_DEMO
OTP_TOTP_ISSUER = f"Tahvil {urlsplit(TAHVIL_URL).hostname}"

# The first two limit staff and brokers. A client needs a new link for each session, so it gets a longer one.
TAHVIL_SESSION_IDLE = timedelta(minutes=env.positive("TAHVIL_SESSION_IDLE_MINUTES", 60))
TAHVIL_SESSION_LIMIT = timedelta(hours=env.positive("TAHVIL_SESSION_HOURS", 12))
TAHVIL_CLIENT_SESSION_LIMIT = timedelta(days=env.positive("TAHVIL_CLIENT_SESSION_DAYS", 7))

_TLS = TAHVIL_URL.startswith("https:")
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _TLS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _TLS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _TLS else 0
SECURE_REDIRECT_EXEMPT = [r"^health(/|\.json)$"]  # a monitor on the same host asks without the proxy
# `serve` speaks no TLS, so an https address means that a proxy stands in front.
TAHVIL_PROXIES = env.whole("TAHVIL_PROXIES", 1 if _TLS else 0)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if TAHVIL_PROXIES else None

# SMS and mail

TAHVIL_SMS_KEY = env.text("TAHVIL_SMS_KEY")
_KAVENEGAR = "tahvil.outbox.gateways.kavenegar.Kavenegar"
TAHVIL_SMS_GATEWAY = env.text("TAHVIL_SMS_GATEWAY", _KAVENEGAR if TAHVIL_SMS_KEY else "")
TAHVIL_SMS_URL = env.origin("TAHVIL_SMS_URL", "https://api.kavenegar.com")
TAHVIL_SMS_SENDER = env.text("TAHVIL_SMS_SENDER")
TAHVIL_SMS_CODE_TEMPLATE = env.text("TAHVIL_SMS_CODE_TEMPLATE")
TAHVIL_SMS_TIMEOUT = env.positive("TAHVIL_SMS_TIMEOUT_SECONDS", 15)
TAHVIL_SMS_AT_ONCE = max(env.whole("TAHVIL_SMS_AT_ONCE", 96), 1)
TAHVIL_CODES_PER_HOUR = env.whole("TAHVIL_CODES_PER_HOUR", 3000)
TAHVIL_CODES_PER_ADDRESS = max(env.whole("TAHVIL_CODES_PER_ADDRESS", 1000), 1)
TAHVIL_KEEP_MESSAGES = env.flag("TAHVIL_KEEP_MESSAGES")

_MAIL_SECURITY = env.choice("TAHVIL_SMTP_SECURITY", "starttls", "tls", "none")
EMAIL_HOST = env.text("TAHVIL_SMTP_HOST")
EMAIL_PORT = env.whole("TAHVIL_SMTP_PORT", {"starttls": 587, "tls": 465, "none": 25}[_MAIL_SECURITY])
EMAIL_HOST_USER = env.text("TAHVIL_SMTP_USER")
EMAIL_HOST_PASSWORD = env.text("TAHVIL_SMTP_PASSWORD")
EMAIL_USE_TLS, EMAIL_USE_SSL = _MAIL_SECURITY == "starttls", _MAIL_SECURITY == "tls"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.text("TAHVIL_MAIL_FROM", f"tahvil@{urlsplit(TAHVIL_URL).hostname}")
TAHVIL_SENDS_MAIL = bool(EMAIL_HOST)

# Import and export

IMPORT_EXPORT_IMPORT_PERMISSION_CODE = "change"
IMPORT_EXPORT_EXPORT_PERMISSION_CODE = "view"
IMPORT_EXPORT_TMP_STORAGE_CLASS = "import_export.tmp_storages.MediaStorage"
IMPORT_EXPORT_SKIP_ADMIN_EXPORT_UI = IMPORT_EXPORT_SKIP_ADMIN_ACTION_EXPORT_UI = True

# Logs

_LOG_FORMAT = env.choice("TAHVIL_LOG_FORMAT", *(("text", "json") if TAHVIL_DEMO else ("json", "text")))
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "tahvil.logs.Json"}, "text": {"()": "tahvil.logs.Text"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": _LOG_FORMAT}},
    "root": {
        "handlers": ["console"],
        "level": env.choice("TAHVIL_LOG_LEVEL", "WARNING", "ERROR", "INFO", "DEBUG"),
    },
    "loggers": {
        "fontTools": {"level": "ERROR"},
        **{name: {"level": "WARNING"} for name in ("axes", "celery.worker.strategy", "weasyprint.progress")},
    },
}
