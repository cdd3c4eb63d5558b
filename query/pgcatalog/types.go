package pgcatalog

import (
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/ingestd/ingestd/internal/vec"
)

// baseType is a type of PostgreSQL whose values one of our kinds can hold.
type baseType struct {
	oid, arrayOID uint32
	name, sqlName string
	kind          vec.Kind
	size          int16 // -1 if it varies
	category      string
}

// baseTypes starts with the type that stands for each kind. Clients may send the others.
var baseTypes = []baseType{
	{pgtype.BoolOID, pgtype.BoolArrayOID, "bool", "boolean", vec.Bool, 1, "B"},
	{pgtype.Int8OID, pgtype.Int8ArrayOID, "int8", "bigint", vec.Int, 8, "N"},
	{pgtype.Float8OID, pgtype.Float8ArrayOID, "float8", "double precision", vec.Float, 8, "N"},
	{pgtype.NumericOID, pgtype.NumericArrayOID, "numeric", "numeric", vec.Numeric, -1, "N"},
	{pgtype.TextOID, pgtype.TextArrayOID, "text", "text", vec.Text, -1, "S"},
	{pgtype.ByteaOID, pgtype.ByteaArrayOID, "bytea", "bytea", vec.Bytea, -1, "U"},
	{pgtype.TimestamptzOID, pgtype.TimestamptzArrayOID, "timestamptz", "timestamp with time zone", vec.TimestampTZ, 8, "D"},
	{pgtype.TimestampOID, pgtype.TimestampArrayOID, "timestamp", "timestamp without time zone", vec.Timestamp, 8, "D"},
	{pgtype.DateOID, pgtype.DateArrayOID, "date", "date", vec.Date, 4, "D"},
	{pgtype.IntervalOID, pgtype.IntervalArrayOID, "interval", "interval", vec.Interval, 16, "T"},
	{pgtype.JSONBOID, pgtype.JSONBArrayOID, "jsonb", "jsonb", vec.JSONB, -1, "U"},

	{pgtype.Int2OID, pgtype.Int2ArrayOID, "int2", "smallint", vec.Int, 2, "N"},
	{pgtype.Int4OID, pgtype.Int4ArrayOID, "int4", "integer", vec.Int, 4, "N"},
	{pgtype.OIDOID, pgtype.OIDArrayOID, "oid", "oid", vec.Int, 4, "N"},
	{pgtype.Float4OID, pgtype.Float4ArrayOID, "float4", "real", vec.Float, 4, "N"},
	{pgtype.VarcharOID, pgtype.VarcharArrayOID, "varchar", "character varying", vec.Text, -1, "S"},
	{pgtype.BPCharOID, pgtype.BPCharArrayOID, "bpchar", "character", vec.Text, -1, "S"},
	{pgtype.NameOID, pgtype.NameArrayOID, "name", "name", vec.Text, 64, "S"},
	{pgtype.QCharOID, pgtype.QCharArrayOID, "char", `"char"`, vec.Text, 1, "Z"},
	{pgtype.JSONOID, pgtype.JSONArrayOID, "json", "json", vec.JSONB, -1, "U"},
}

// Type is how PostgreSQL describes a column's type.
type Type struct {
	OID      uint32
	Size     int16
	Modifier int32
}

// modifierHeader is added to every type modifier.
const modifierHeader = 4

// Describe returns the type that clients see for t. An unknown one is text.
func Describe(t vec.Type) Type {
	base := baseOf(t)
	switch t.Kind {
	case vec.Array:
		return Type{base.arrayOID, -1, -1}
	case vec.Numeric:
		return Type{base.oid, base.size, int32(t.Precision)<<16 | int32(t.Scale) + modifierHeader}
	default:
		return Type{base.oid, base.size, -1}
	}
}

// baseOf returns the type of t, or of its elements.
func baseOf(t vec.Type) *baseType {
	if t.Kind == vec.Array {
		t = t.ElemType()
	}
	if t.Kind == vec.Unknown {
		t.Kind = vec.Text
	}
	return &baseTypes[slices.IndexFunc(baseTypes, func(b baseType) bool { return b.kind == t.Kind })]
}

func findType(oid int64) (base *baseType, array bool) {
	for i := range baseTypes {
		if b := &baseTypes[i]; oid == int64(b.oid) || oid == int64(b.arrayOID) {
			return b, oid == int64(b.arrayOID)
		}
	}
	return nil, false
}

// TypeOf returns the type that holds the values of one of PostgreSQL's.
func TypeOf(oid uint32) (_ vec.Type, ok bool) {
	const bareNumericScale = 9
	base, array := findType(int64(oid))
	if base == nil {
		return vec.Type{}, false
	}
	t := base.kind.Type()
	if t.Kind == vec.Numeric {
		t = vec.NumericType(vec.MaxPrecision, bareNumericScale)
	}
	if array {
		t = vec.ArrayOf(t)
	}
	return t, true
}

func formatType(oid, modifier int64) string {
	base, array := findType(oid)
	if base == nil {
		return "???"
	}
	name := base.sqlName
	if m := modifier - modifierHeader; m >= 0 && base.kind == vec.Numeric {
		name += fmt.Sprintf("(%d,%d)", m>>16, m&0xffff)
	} else if m >= 0 && base.kind == vec.Text {
		name += fmt.Sprintf("(%d)", m)
	}
	if array {
		name += "[]"
	}
	return name
}
