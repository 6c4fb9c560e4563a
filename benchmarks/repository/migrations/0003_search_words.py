from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("site", "0002_search_index"),
        ("repository", "0002_list_indexes"),
    ]

    operations = [
        migrations.AddField(
            model_name="version",
            name="search_words",
            field=models.TextField(editable=False, null=True),
        ),
        migrations.RunSQL(
            "UPDATE repository_version SET search_words = (SELECT words FROM site_searchentry "
            "WHERE uuid = repository_version.id AND kind = 'd' AND LENGTH(words) <= 500)",  # 2,000 bytes at most
            migrations.RunSQL.noop,
        ),
        migrations.AlterField(
            model_name="measurand",
            name="symbol",
            field=models.CharField(max_length=100),
        ),
        migrations.AddIndex(
            model_name="measurand",
            index=models.Index(fields=["symbol", "version"], name="repository__symbol_1ddff3_idx"),
        ),
    ]
