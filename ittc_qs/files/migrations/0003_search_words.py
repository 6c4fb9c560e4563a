from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("site", "0002_search_index"),
        ("accounts", "0002_committees"),
        ("files", "0002_list_indexes"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="storedfile",
            name="search_words",
            field=models.TextField(editable=False, null=True),
        ),
        migrations.RunSQL(
            "UPDATE files_storedfile SET search_words = (SELECT words FROM site_searchentry "
            "WHERE uuid = files_storedfile.id AND kind = 'f' AND LENGTH(words) <= 500)",  # 2,000 bytes at most
            migrations.RunSQL.noop,
        ),
        migrations.AddIndex(
            model_name="storedfile",
            index=models.Index(
                fields=["organisation", "created_by", "search_words", "id"], name="files_owned"
            ),
        ),
    ]
