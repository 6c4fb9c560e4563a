from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_committees"),
        ("calibration", "0001_initial"),
        ("files", "0003_search_words"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(
                fields=["-calibrated_on", "-created_at"], name="calibration_calibra_aea9ad_idx"
            ),
        ),
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(fields=["created_at", "id"], name="calibration_created_440419_idx"),
        ),
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(fields=["instrument_name", "id"], name="calibration_instrum_e180bd_idx"),
        ),
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(fields=["valid_until", "id"], name="calibration_valid_u_2490d0_idx"),
        ),
        migrations.AddIndex(
            model_name="instrument",
            index=models.Index(fields=["name", "serial_number"], name="calibration_name_08573b_idx"),
        ),
        migrations.AddIndex(
            model_name="calibration",
            index=models.Index(
                fields=[
                    "organisation",
                    "number",
                    "certificate_number",
                    "issuer",
                    "instrument_name",
                    "serial_number",
                    "id",
                ],
                name="calibrations_searched",
            ),
        ),
    ]
