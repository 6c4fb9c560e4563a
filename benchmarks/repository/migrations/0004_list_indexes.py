from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_committees"),
        ("repository", "0003_search_words"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="dataset",
            index=models.Index(
                fields=["id", "access", "embargo_until", "organisation", "created_by"],
                name="repository__id_489e7f_idx",
            ),
        ),
        migrations.AddIndex(
            model_name="version",
            index=models.Index(
                fields=["dataset", "superseded", "state", "number", "search_words", "id"],
                name="versions_counted",
            ),
        ),
    ]
