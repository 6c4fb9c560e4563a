"""Django's settings. docs/reference/settings.md lists the environment variables that change them."""

import os
from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ

from ittc_qs import limits
from ittc_qs.home import data_folder, secret_key
from ittc_qs.version import VERSION

django_stubs_ext.monkeypatch()  # lets annotations such as ModelForm[User] stand at run time
env = environ.Env()

ITTC_QS_HOME = data_folder()
SECRET_KEY = env.str("ITTC_QS_SECRET_KEY", "") or secret_key(ITTC_QS_HOME)
DEBUG = False

# The address that people use, when it is not this machine's own. Links in e-mail start with it.
SITE_URL = env.str("ITTC_QS_URL", "").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("ITTC_QS_HOSTS", default=[])]
if SITE_URL:
    ALLOWED_HOSTS.append(urlsplit(SITE_URL).hostname or "")
    CSRF_TRUSTED_ORIGINS = [SITE_URL]
if SITE_URL.startswith("https://"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# Each of these may have urls.py (pages), api.py (a router) and contributions.py (see ittc_qs.site.registry).
ITTC_QS_APPS = [
    "benchmarks.evidence",
    "benchmarks.comparisons",
    "benchmarks.repository",
    "uncertainty.analyses",
    "uncertainty.calibration",
    "procedures.register",
    "procedures.terminology",
    "ittc_qs.files",
    "ittc_qs.accounts",
    "ittc_qs.jobs",
    "ittc_qs.site",
]
INSTALLED_APPS = [
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    *ITTC_QS_APPS,
    "axes",
    "csp",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
    "simple_history",
]
MIDDLEWARE = [
    "csp.middleware.CSPMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "ittc_qs.site.middleware.PrivateMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "ittc_qs.accounts.throttling.ThrottleMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "ittc_qs.site.middleware.BadInputMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "ittc_qs.urls"
WSGI_APPLICATION = "ittc_qs.wsgi.application"

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url_config(url)
    if (url := env.str("DATABASE_URL", ""))
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": ITTC_QS_HOME / "database.sqlite3"}
}
DATABASES["default"] |= {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # Immediate transactions wait for the write lock at their start, where the timeout applies.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True
SIMPLE_HISTORY_REVERT_DISABLED = True

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", "") or "memory://localhost/"
# docs/reference/jobs.md explains these.
JOB_QUEUE = env.str("ITTC_QS_JOB_QUEUE", "") or "ittc-qs"
JOB_SILENCE_SECONDS = env.float("ITTC_QS_JOB_SILENCE_SECONDS", 60)
JOB_SHORT_SECONDS = env.float("ITTC_QS_JOB_SHORT_SECONDS", 5)
JOB_LONG_PLACES = max(1, env.int("ITTC_QS_JOB_LONG_PLACES", 2))
JOB_THREADS = max(1, env.int("ITTC_QS_JOB_THREADS", min(8, (os.cpu_count() or 1) // 2)))

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = "accounts:sign-in"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "site:home"
# Per account and address, so that one person's mistakes do not lock out a whole laboratory.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "ittc_qs.accounts.throttling.client_address"
AXES_FAILURE_LIMIT = 8
AXES_COOLOFF_TIME = timedelta(minutes=10)
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "accounts/locked_out.html"

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

EMAIL_CONFIGURED = bool(env.str("EMAIL_URL", ""))
vars().update(env.email_url_config(env.str("EMAIL_URL", "") or "dummymail://"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("ITTC_QS_EMAIL_FROM", "ittc-qs@localhost")

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["ittc_qs.site.templatetags.pages", "django.templatetags.static"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
FORM_RENDERER = "ittc_qs.site.forms.Renderer"
DATA_UPLOAD_MAX_NUMBER_FIELDS = limits.FORM_FIELDS.value
DATA_UPLOAD_MAX_NUMBER_FILES = limits.FORM_FILES.value
DATA_UPLOAD_MAX_MEMORY_SIZE = limits.REQUEST_BYTES.value
FILE_UPLOAD_TEMP_DIR = ITTC_QS_HOME / "tmp"

STATIC_URL = "/static/"
STATICFILES_DIRS = [Path(__file__).resolve().parents[1] / "uncertainty" / "reports" / "static"]
WHITENOISE_USE_FINDERS = True  # so there is no collectstatic step
STORAGES = {
    "default": {
        "BACKEND": env.str("ITTC_QS_STORAGE", "ittc_qs.files.store.DurableStorage"),
        "OPTIONS": env.json("ITTC_QS_STORAGE_OPTIONS", default={}),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
MEDIA_ROOT = ITTC_QS_HOME / "files"

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = env.str("ITTC_QS_TIME_ZONE", "UTC")
FORMAT_MODULE_PATH = "ittc_qs.site.formats"

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "ittc_qs.accounts.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": [
        "ittc_qs.site.rest.JSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": [
        "django_filters.rest_framework.DjangoFilterBackend",
        "ittc_qs.site.rest.Search",
    ],
    "DEFAULT_PAGINATION_CLASS": "ittc_qs.site.rest.Pagination",
    "DEFAULT_METADATA_CLASS": "ittc_qs.site.rest.Metadata",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "ittc_qs.site.rest.handle_exception",
    "URL_FORMAT_OVERRIDE": None,  # downloads use ?format= for themselves
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "ITTC QS",
    "DESCRIPTION": "Send `Authorization: Token …`, with a token from [your account](/account/). "
    "Lists are paged and take `?search=`. The [help](/help/reference/api) has examples.",
    "VERSION": VERSION,
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "SWAGGER_UI_SETTINGS": {"deepLinking": False},  # or it puts links inside buttons
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    # Inline choices need no global names, which would collide between apps.
    "POSTPROCESSING_HOOKS": [],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": env.str("ITTC_QS_LOG_LEVEL", "WARNING").upper()},
    "loggers": {
        "django": {"level": "ERROR", "handlers": []},
        "waitress.queue": {"level": "ERROR"},
    },
}
