"""A record's words, for the few whose row does not hold them.

As a subquery, PostgreSQL would reckon with this look-up for every row, and plan badly.
"""

from django.db import migrations

CREATE = (
    "CREATE FUNCTION site_words(uuid, text) RETURNS text LANGUAGE sql STABLE COST 1 "
    "AS $$ SELECT words FROM site_searchentry WHERE uuid = $1 AND kind = $2 $$"
)


def on_postgresql(statement):
    def operation(apps, schema_editor):
        if schema_editor.connection.vendor == "postgresql":
            schema_editor.execute(statement, params=None)

    return operation


class Migration(migrations.Migration):
    dependencies = [("site", "0002_search_index")]

    operations = [migrations.RunPython(on_postgresql(CREATE), on_postgresql("DROP FUNCTION site_words"))]
