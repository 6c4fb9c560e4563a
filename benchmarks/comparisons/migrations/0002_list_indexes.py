from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("comparisons", "0001_initial"),
        ("repository", "0003_search_words"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="campaign",
            index=models.Index(fields=["title", "id"], name="comparisons_title_049afe_idx"),
        ),
        migrations.AddIndex(
            model_name="campaign",
            index=models.Index(fields=["deadline", "id"], name="comparisons_deadlin_419efd_idx"),
        ),
    ]
