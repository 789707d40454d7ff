"""Every table by its name: its definition, and its versioned Arrow schema."""

from hypocal.tables.columns import bulletins, clusters, earth, locations, sources, statistics

SCHEMA_VERSION = 1
OURS = "hypocal"  # the `bulletin` of our own origins
FREE_DEPTHS = ("near_stations", "depth_phases", "free", "near_readings", "local_readings", "pn_pg")

DEFINITIONS = {
    table.name: table
    for subject in (locations, bulletins, clusters, earth, sources, statistics)
    for table in subject.TABLES
}
# Units and meanings stay out of the files, so that rewording one changes no result.
SCHEMAS = {name: table.schema for name, table in DEFINITIONS.items()}
