package pgcatalog

import (
	"maps"
	"slices"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

const (
	defaultCollationOID = 100
	// arrayInputOID is that of array_in, the only input function here: drivers tell an array type by it.
	arrayInputOID = 750
)

func init() {
	defineRelations()
	defineTypes()
	defineCluster()
	defineAbsent()
	defineInformationSchema()
}

func defineRelations() {
	define(Namespace, "pg_class", `oid int, relname text, relnamespace int, reltype int 0, reloftype int 0, relowner int 10,
		relam int, relfilenode int 0, reltablespace int 0, relpages int 0, reltuples float -1, relallvisible int 0,
		reltoastrelid int 0, relhasindex bool, relisshared bool f, relpersistence text p, relkind text, relnatts int,
		relchecks int 0, relhasrules bool f, relhastriggers bool f, relhassubclass bool f, relrowsecurity bool f,
		relforcerowsecurity bool f, relispopulated bool t, relreplident text d, relispartition bool f,
		relacl text[] NULL, reloptions text[], relpartbound text NULL`,
		eachRelation(always, func(_ *Catalog, r *relation) []any {
			return []any{r.oid, r.name(), namespaceOIDs[r.table.Namespace], methodOIDs[r.method()],
				r.index == nil && len(r.table.Indexes) > 0, r.kind(), len(r.columns()), r.options()}
		}))
	define(Namespace, "pg_attribute", `attrelid int, attname text, atttypid int, attstattarget int -1, attlen int, attnum int,
		attndims int 0, atttypmod int, attstorage text p, attcompression text _, attnotnull bool, atthasdef bool,
		atthasmissing bool f, attidentity text _, attgenerated text _, attisdropped bool f, attislocal bool t, attinhcount int 0,
		attcollation int, attacl text[] NULL, attoptions text[] NULL, attfdwoptions text[] NULL`,
		eachColumn(func(_ *Catalog, r *relation, number int, column catalog.Column) []any {
			t := Describe(column.Type)
			return []any{r.oid, column.Name, int(t.OID), int(t.Size), number, int(t.Modifier),
				r.index == nil && column.NotNull, r.index == nil && column.Default != "", baseOf(column.Type).collation()}
		}))
	define(Namespace, "pg_attrdef", `adrelid int, adnum int, adbin text`,
		eachColumn(func(_ *Catalog, r *relation, number int, column catalog.Column) []any {
			if r.index != nil || column.Default == "" {
				return nil
			}
			return []any{r.oid, number, column.Default}
		}))
	define(Namespace, "pg_index", `indexrelid int, indrelid int, indnatts int, indnkeyatts int, indisunique bool,
		indnullsnotdistinct bool f, indisprimary bool, indisexclusion bool f, indimmediate bool t, indisclustered bool f,
		indisvalid bool t, indisready bool t, indislive bool t, indisreplident bool f, indkey int[], indoption int[],
		indexprs text NULL, indpred text NULL`,
		eachRelation(isIndex, func(_ *Catalog, r *relation) []any {
			columns := len(r.index.Columns)
			ascending := slices.Repeat([]any{0}, columns)
			return []any{r.oid, r.tableOID(), columns, columns, r.index.Unique, r.index.Primary, r.key(), ascending}
		}))
	define(Namespace, "pg_constraint", `oid int, conname text, connamespace int, contype text, condeferrable bool f,
		condeferred bool f, convalidated bool t, conrelid int, contypid int 0, conindid int, conparentid int 0, confrelid int 0,
		confupdtype text _, confdeltype text _, confmatchtype text _, conislocal bool t, coninhcount int 0, connoinherit bool t,
		conkey int[], confkey int[] NULL, conbin text NULL`,
		eachRelation((*relation).isConstraint, func(_ *Catalog, r *relation) []any {
			return []any{r.constraintOID(), r.name(), namespaceOIDs[r.table.Namespace], catalog.Fold(r.constraintType()[:1]), r.tableOID(), r.oid, r.key()}
		}))
	define(Namespace, "pg_tables", `schemaname text, tablename text, tableowner text, tablespace text NULL, hasindexes bool,
		hasrules bool f, hastriggers bool f, rowsecurity bool f`,
		eachRelation((*relation).isTable, func(c *Catalog, r *relation) []any {
			return []any{r.table.Namespace, r.name(), c.User, len(r.table.Indexes) > 0}
		}))
	define(Namespace, "pg_views", `schemaname text, viewname text, viewowner text, definition text`,
		eachRelation((*relation).isPlainView, func(c *Catalog, r *relation) []any {
			return []any{r.table.Namespace, r.name(), c.User, r.viewDefinition()}
		}))
	define(Namespace, "pg_matviews", `schemaname text, matviewname text, matviewowner text, tablespace text NULL, hasindexes bool,
		ispopulated bool, definition text`,
		eachRelation((*relation).isMaterialized, func(c *Catalog, r *relation) []any {
			return []any{r.table.Namespace, r.name(), c.User, len(r.table.Indexes) > 0, !r.table.View.Paused, r.viewDefinition()}
		}))
	define(Namespace, "pg_indexes", `schemaname text, tablename text, indexname text, tablespace text NULL, indexdef text`,
		eachRelation(isIndex, func(_ *Catalog, r *relation) []any {
			return []any{r.table.Namespace, r.table.Name, r.name(), r.indexDefinition()}
		}))
	define(Namespace, "pg_namespace", `oid int, nspname text, nspowner int 10, nspacl text[] NULL`, func(_ *Catalog, add func(...any)) {
		for _, name := range slices.Sorted(maps.Keys(namespaceOIDs)) {
			add(namespaceOIDs[name], name)
		}
	})
	define(Namespace, "pg_am", `oid int, amname text, amtype text`, func(_ *Catalog, add func(...any)) {
		for _, method := range [][2]string{{"heap", "t"}, {"btree", "i"}, {"hash", "i"}, {"columnar", "t"}} {
			add(methodOIDs[method[0]], method[0], method[1])
		}
	})
}

func (b *baseType) collation() int {
	if b.kind == vec.Text {
		return defaultCollationOID
	}
	return 0
}

func defineTypes() {
	define(Namespace, "pg_type", `oid int, typname text, typnamespace int 11, typowner int 10, typlen int, typtype text b,
		typcategory text, typisdefined bool t, typdelim text, typrelid int 0, typelem int, typarray int, typinput int,
		typnotnull bool f, typbasetype int 0, typtypmod int -1, typndims int 0, typcollation int, typdefault text NULL, typacl text[] NULL`,
		func(_ *Catalog, add func(...any)) {
			for _, t := range baseTypes {
				add(int(t.oid), t.name, int(t.size), t.category, ",", 0, int(t.arrayOID), 0, t.collation())
				add(int(t.arrayOID), "_"+t.name, -1, "A", ",", int(t.oid), 0, arrayInputOID, t.collation())
			}
		})
	define(Namespace, "pg_collation", `oid int, collname text, collnamespace int 11, collowner int 10, collcollate text C, collctype text C`,
		func(_ *Catalog, add func(...any)) {
			add(defaultCollationOID, "default")
			add(950, "C")
			add(951, "POSIX")
		})
}

func defineCluster() {
	define(Namespace, "pg_database", `oid int, datname text, datdba int 10, encoding int 6, datlocprovider text c,
		datistemplate bool f, datallowconn bool t, datconnlimit int -1, dattablespace int 1663, datcollate text C, datctype text C,
		daticulocale text NULL, datacl text[] NULL`,
		func(c *Catalog, add func(...any)) { add(databaseOID, c.Database) })
	define(Namespace, "pg_tablespace", `oid int 1663, spcname text pg_default, spcowner int 10, spcacl text[] NULL, spcoptions text[] NULL`,
		func(_ *Catalog, add func(...any)) { add() })
	define(Namespace, "pg_roles", `rolname text, rolsuper bool t, rolinherit bool t, rolcreaterole bool f, rolcreatedb bool f,
		rolcanlogin bool t, rolreplication bool f, rolconnlimit int -1, rolvaliduntil text NULL, rolbypassrls bool f, oid int 10`,
		func(c *Catalog, add func(...any)) { add(c.User) })
	define(Namespace, "pg_user", `usename text, usesysid int 10, usecreatedb bool f, usesuper bool t`,
		func(c *Catalog, add func(...any)) { add(c.User) })
	define(Namespace, "pg_settings", `name text, setting text, unit text NULL, short_desc text`, func(c *Catalog, add func(...any)) {
		for _, s := range c.Settings {
			add(s.Name, s.Value, s.Description)
		}
	})
}

// defineAbsent adds the tables of what does not exist here, but clients ask about.
func defineAbsent() {
	for _, t := range [][2]string{
		{"pg_auth_members", `roleid int, member int, grantor int, admin_option bool`},
		{"pg_depend", `classid int, objid int, objsubid int, refclassid int, refobjid int, refobjsubid int, deptype text`},
		{"pg_description", `objoid int, classoid int, objsubid int, description text`},
		{"pg_enum", `oid int, enumtypid int, enumsortorder float, enumlabel text`},
		{"pg_extension", `oid int, extname text, extowner int, extnamespace int, extrelocatable bool, extversion text`},
		{"pg_inherits", `inhrelid int, inhparent int, inhseqno int, inhdetachpending bool`},
		{"pg_policy", `oid int, polname text, polrelid int, polcmd text, polpermissive bool, polroles int[], polqual text, polwithcheck text`},
		{"pg_publication", `oid int, pubname text, pubowner int, puballtables bool`},
		{"pg_publication_namespace", `oid int, pnpubid int, pnnspid int`},
		{"pg_publication_rel", `oid int, prpubid int, prrelid int, prqual text, prattrs int[]`},
		{"pg_range", `rngtypid int, rngsubtype int, rngmultitypid int`},
		{"pg_rewrite", `oid int, rulename text, ev_class int, ev_enabled text`},
		{"pg_sequence", `seqrelid int, seqtypid int, seqstart int, seqincrement int, seqmax int, seqmin int, seqcache int, seqcycle bool`},
		{"pg_shdescription", `objoid int, classoid int, description text`},
		{"pg_statistic_ext", `oid int, stxrelid int, stxname text, stxnamespace int, stxowner int, stxstattarget int, stxkeys int[], stxkind text[]`},
		{"pg_trigger", `oid int, tgrelid int, tgparentid int, tgname text, tgenabled text, tgisinternal bool`},
	} {
		define(Namespace, t[0], t[1], nil)
	}
}
