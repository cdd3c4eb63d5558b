package plan

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/query/sql"
	"github.com/ingestd/ingestd/segments/codec"
)

// The ranges of the options.
const (
	maxLevel      = 19
	minRows       = 1000
	maxStripeRows = 10_000_000
	maxGroupRows  = 100_000
	// minPartition bounds the files that a day of rows can make.
	minPartition = time.Minute
	maxYears     = 500
)

var (
	// columnarOptions mean nothing to a row table.
	columnarOptions = []string{"sort_key", "compression", "compression_level", "stripe_row_limit", "chunk_group_row_limit"}
	tableOptions    = append([]string{"partition_by", "retention", "local_retention", "time_column"}, columnarOptions...)
)

// setOptions sets options, or resets them.
func (b *binder) setOptions(t *catalog.Table, options []sql.Option, reset bool) {
	for i, o := range options {
		switch refuseRepeat(options[:i], o); {
		case !slices.Contains(tableOptions, o.Name):
			panic(unknownOption(o))
		case reset:
			resetOption(t, o)
		case t.Heap && slices.Contains(columnarOptions, o.Name):
			panic(onlyColumnar(o, "option "+o.Name))
		default:
			b.setOption(t, o)
		}
	}
	for _, o := range options {
		checkOptions(t, o)
	}
}

func refuseRepeat(earlier []sql.Option, o sql.Option) {
	if slices.ContainsFunc(earlier, func(other sql.Option) bool { return other.Name == o.Name }) {
		panic(errorAt(o, fault.InvalidParameter, "option %s is given more than once", o.Name))
	}
}

func unknownOption(o sql.Option) *fault.Error {
	err := errorAt(o, fault.InvalidParameter, "unknown table option %q", o.Name)
	if o.Name == "unique_key" {
		return err.WithHint("declare UNIQUE or PRIMARY KEY")
	}
	return suggest(err, o.Name, tableOptions)
}

func onlyColumnar(at sql.Node, what string) *fault.Error {
	return errorAt(at, fault.InvalidParameter, "%s is for columnar tables: a row table is uncompressed, and sorted by its primary key", what)
}

func (b *binder) setOption(t *catalog.Table, o sql.Option) {
	switch o.Name {
	case "sort_key":
		setSortKey(t, columnListOption(o), o)
	case "time_column":
		names := columnListOption(o)
		c := namedColumns(t, names)[0]
		if len(names) > 1 || !c.Type.Kind.IsTimestamp() {
			panic(errorAt(o, fault.InvalidParameter, "time_column must name one timestamp column"))
		}
		setTimeColumn(t, c.ID, o)
	case "compression":
		if t.Options.Compression = strings.ToLower(o.Value); t.Options.Compression == "pglz" {
			panic(unsupported(o, "compression pglz").WithHint("use lz4 for speed, or zstd for size"))
		}
	case "compression_level":
		t.Options.CompressionLevel = countOption(o, 1, maxLevel)
	case "stripe_row_limit":
		t.Options.StripeRows = countOption(o, cmp.Or(b.env.MinRowLimit, minRows), maxStripeRows)
	case "chunk_group_row_limit":
		t.Options.ChunkGroupRows = countOption(o, cmp.Or(b.env.MinRowLimit, minRows), maxGroupRows)
	case "partition_by":
		span := spanOption(o, minPartition)
		if span.Months != 0 && span != (vec.Span{Months: span.Months}) {
			panic(errorAt(o, fault.InvalidParameter, "partition_by must be whole months or have none, not %q", o.Value))
		}
		t.Options.PartitionBy = span
	case "retention":
		t.Options.Retention = spanOption(o, time.Second)
	case "local_retention":
		if !b.env.HasLake {
			panic(errorAt(o, fault.InvalidParameter, "local_retention needs a lake to move rows to").WithHint("start the daemon with --lake"))
		}
		t.Options.LocalRetention = spanOption(o, time.Second)
	}
}

func resetOption(t *catalog.Table, o sql.Option) {
	switch o.Name {
	case "sort_key":
		if !t.MergeSeries {
			t.SortKey = defaultSortKey(t)
		}
	case "time_column":
		setTimeColumn(t, firstTimestamp(t), o)
	case "compression":
		t.Options.Compression = ""
	case "compression_level":
		t.Options.CompressionLevel = 0
	case "stripe_row_limit":
		t.Options.StripeRows = 0
	case "chunk_group_row_limit":
		t.Options.ChunkGroupRows = 0
	case "partition_by":
		t.Options.PartitionBy = vec.Span{}
	case "retention":
		t.Options.Retention = vec.Span{}
	case "local_retention":
		t.Options.LocalRetention = vec.Span{}
	}
}

// checkOptions judges an option together with the others.
func checkOptions(t *catalog.Table, o sql.Option) {
	switch options := t.Options; o.Name {
	case "compression", "compression_level":
		_, err := codec.ParseCompression(options.Compression, options.CompressionLevel)
		check(o, err)
	case "stripe_row_limit", "chunk_group_row_limit":
		if options.StripeRows != 0 && options.ChunkGroupRows > options.StripeRows {
			panic(errorAt(o, fault.InvalidParameter, "chunk_group_row_limit must not exceed stripe_row_limit"))
		}
	case "partition_by", "retention", "local_retention":
		if t.TimeColumn == 0 && usesTime(options) {
			panic(errorAt(o, fault.InvalidParameter, "%s needs a time column, and table %q has none", o.Name, t.Name).
				WithHint("the option time_column names one"))
		}
	}
}

func usesTime(o catalog.Options) bool {
	return o.PartitionBy != (vec.Span{}) || o.Retention != (vec.Span{}) || o.LocalRetention != (vec.Span{})
}

func setSortKey(t *catalog.Table, names []sql.Ident, at sql.Node) {
	key := columnIDs(namedColumns(t, names))
	switch {
	case t.Heap:
		panic(onlyColumnar(at, "a sort key"))
	case t.MergeSeries && !slices.Equal(key, t.SortKey):
		panic(seriesTable(t, at, "be sorted otherwise"))
	}
	t.SortKey = key
}

func seriesTable(t *catalog.Table, at sql.Node, what string) *fault.Error {
	return errorAt(at, fault.Unsupported, "table %q is unique on its series and time, and cannot %s", t.Name, what).
		WithHint("copy its rows to a declared table")
}

// defaultSortKey returns the key of a table that is given none.
func defaultSortKey(t *catalog.Table) []catalog.ColumnID {
	if t.TimeColumn != 0 && !t.Heap {
		return []catalog.ColumnID{t.TimeColumn}
	}
	return slices.Clone(t.PrimaryKey())
}

// keepDefaultSortKey makes a change, which a sort key that nobody has chosen follows.
func keepDefaultSortKey(t *catalog.Table, change func()) {
	follows := !t.MergeSeries && (t.Heap || slices.Equal(t.SortKey, defaultSortKey(t)))
	if change(); follows {
		t.SortKey = defaultSortKey(t)
	}
}

func firstTimestamp(t *catalog.Table) catalog.ColumnID {
	if i := slices.IndexFunc(t.Columns, func(c catalog.Column) bool { return c.Type.Kind.IsTimestamp() }); i >= 0 {
		return t.Columns[i].ID
	}
	return 0
}

// setTimeColumn makes a column, or none, the time column.
func setTimeColumn(t *catalog.Table, id catalog.ColumnID, at sql.Node) {
	switch {
	case id == t.TimeColumn:
	case t.MergeSeries:
		panic(seriesTable(t, at, "have another time column"))
	case id == 0 && t.Inferred:
		panic(errorAt(at, fault.StillNeeded, "table %q is inferred, and must keep a time column", t.Name))
	case id == 0 && usesTime(t.Options):
		panic(errorAt(at, fault.StillNeeded, "the retention or the partitions of table %q need its time column", t.Name))
	}
	keepDefaultSortKey(t, func() { t.TimeColumn = id })
}

func columnListOption(o sql.Option) []sql.Ident {
	names, err := sql.ParseColumnList(o.Value)
	if err != nil {
		panic(errorAt(o, fault.InvalidParameter, "%s must be column names with commas between them, not %q", o.Name, o.Value))
	}
	for i := range names {
		names[i].Pos = o.Pos
	}
	return names
}

func countOption(o sql.Option, lo, hi int) int {
	n, err := strconv.Atoi(o.Value)
	if err != nil || n < lo || n > hi {
		panic(errorAt(o, fault.InvalidParameter, "%s must be a whole number from %d to %d, not %q", o.Name, lo, hi, o.Value))
	}
	return n
}

// spanOption reads an interval, or a bare unit such as 'day'. A bare number has no unit, and is refused.
func spanOption(o sql.Option, least time.Duration) vec.Span {
	_, numberErr := strconv.ParseFloat(strings.TrimSpace(o.Value), 64)
	for _, text := range []string{o.Value, "1 " + o.Value} {
		v := vec.New(vec.Interval.Type())
		if numberErr == nil || strings.TrimSpace(o.Value) == "" || literal.Parse(v, []byte(text), time.UTC) != nil {
			continue
		}
		span := v.Wides[0].Span()
		length, most := span.Length(), vec.Span{Months: 12 * maxYears}.Length()
		if min(int64(span.Months), int64(span.Days), span.Nanos) >= 0 &&
			length.Compare(vec.Span{Nanos: int64(least)}.Length()) >= 0 && length.Compare(most) <= 0 {
			return span
		}
		break
	}
	panic(errorAt(o, fault.InvalidParameter, "%s must be an interval from %s to %d years, such as '7 days', not %q",
		o.Name, strings.TrimSuffix(least.String(), "0s"), maxYears, o.Value))
}
