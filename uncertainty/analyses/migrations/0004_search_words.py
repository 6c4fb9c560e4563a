from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("site", "0002_search_index"),
        ("accounts", "0002_committees"),
        ("analyses", "0003_list_indexes"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="analysis",
            name="search_words",
            field=models.TextField(editable=False, null=True),
        ),
        migrations.RunSQL(
            "UPDATE analyses_analysis SET search_words = (SELECT words FROM site_searchentry "
            "WHERE uuid = analyses_analysis.id AND kind = 'a' AND LENGTH(words) <= 500)",  # 2,000 bytes at most
            migrations.RunSQL.noop,
        ),
        migrations.AddIndex(
            model_name="analysis",
            index=models.Index(
                fields=[
                    "organisation",
                    "created_by",
                    "shared_with_everyone",
                    "status",
                    "method",
                    "search_words",
                    "id",
                ],
                name="analyses_owned",
            ),
        ),
        migrations.AddIndex(
            model_name="analysis",
            index=models.Index(
                fields=[
                    "shared_with_everyone",
                    "organisation",
                    "created_by",
                    "status",
                    "method",
                    "search_words",
                    "id",
                ],
                name="analyses_open",
            ),
        ),
    ]
