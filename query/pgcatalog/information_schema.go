package pgcatalog

import (
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

func defineInformationSchema() {
	const (
		ofTable      = `table_catalog text, table_schema text, table_name text`
		ofConstraint = `constraint_catalog text, constraint_schema text, constraint_name text, ` + ofTable
	)
	define(informationSchema, "schemata", `catalog_name text, schema_name text, schema_owner text`, func(c *Catalog, add func(...any)) {
		for _, name := range slices.Sorted(maps.Keys(namespaceOIDs)) {
			add(c.Database, name, c.User)
		}
	})
	define(informationSchema, "tables", ofTable+`, table_type text, is_insertable_into text, is_typed text NO`,
		eachRelation(isNoIndex, func(c *Catalog, r *relation) []any {
			kind := "BASE TABLE"
			if r.isView() {
				kind = "VIEW"
			}
			return c.place(r, kind, yesOrNo(r.isTable() && r.table.Namespace == catalog.Public))
		}))
	define(informationSchema, "views", ofTable+`, view_definition text, check_option text NONE, is_updatable text NO, is_insertable_into text NO`,
		eachRelation((*relation).isView, func(c *Catalog, r *relation) []any { return c.place(r, r.viewDefinition()) }))
	define(informationSchema, "columns", ofTable+`, column_name text, ordinal_position int, column_default text, is_nullable text,
		data_type text, character_maximum_length int NULL, character_octet_length int NULL, numeric_precision int,
		numeric_precision_radix int, numeric_scale int, datetime_precision int, collation_name text NULL, domain_name text NULL,
		udt_catalog text, udt_schema text pg_catalog, udt_name text, is_identity text NO, is_generated text NEVER`,
		eachColumn(describeColumn))
	define(informationSchema, "table_constraints", ofConstraint+`, constraint_type text, is_deferrable text NO, initially_deferred text NO`,
		eachRelation((*relation).isConstraint, func(c *Catalog, r *relation) []any { return c.placeConstraint(r, r.constraintType()) }))
	define(informationSchema, "key_column_usage", ofConstraint+`, column_name text, ordinal_position int, position_in_unique_constraint int NULL`,
		eachColumn(func(c *Catalog, r *relation, number int, column catalog.Column) []any {
			if !r.isConstraint() {
				return nil
			}
			return c.placeConstraint(r, column.Name, number)
		}))
}

// place returns a row that starts with the full name of r's table.
func (c *Catalog) place(r *relation, rest ...any) []any {
	return append([]any{c.Database, r.table.Namespace, r.table.Name}, rest...)
}

func (c *Catalog) placeConstraint(r *relation, rest ...any) []any {
	return append([]any{c.Database, r.table.Namespace, r.name()}, c.place(r, rest...)...)
}

func describeColumn(c *Catalog, r *relation, number int, column catalog.Column) []any {
	if r.index != nil {
		return nil
	}
	base := baseOf(column.Type)
	dataType, typeName := base.sqlName, base.name
	var precision, radix, scale, timePrecision any
	switch column.Type.Kind {
	case vec.Int:
		precision, radix, scale = 64, 2, 0
	case vec.Float:
		precision, radix = 53, 2
	case vec.Numeric:
		precision, radix, scale = int(column.Type.Precision), 10, int(column.Type.Scale)
	case vec.TimestampTZ, vec.Timestamp, vec.Interval:
		timePrecision = 6
	case vec.Date:
		timePrecision = 0
	case vec.Array:
		dataType, typeName = "ARRAY", "_"+typeName
	}
	return c.place(r, column.Name, number, nullUnless(column.Default != "", column.Default), yesOrNo(!column.NotNull),
		dataType, precision, radix, scale, timePrecision, c.Database, typeName)
}

func yesOrNo(yes bool) string {
	if yes {
		return "YES"
	}
	return "NO"
}
