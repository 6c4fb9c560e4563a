from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.utils.module_loading import autodiscover_modules

from ittc_qs.site.importing import import_in_turn


class SiteConfig(AppConfig):
    name = "ittc_qs.site"

    def ready(self) -> None:
        from ittc_qs.site.queries import prepare_connection

        import_in_turn()
        connection_created.connect(prepare_connection)
        autodiscover_modules("contributions")
