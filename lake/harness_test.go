package lake_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/lake/bucket"
)

// node is a daemon without its listeners.
type node struct {
	*engine.Engine
	t      *testing.T
	config engine.Config
}

// startNode opens a data folder. Unless c sets an interval, a table is published in the background only once.
func startNode(t *testing.T, dir string, c lake.Config) *node {
	t.Helper()
	if c.Interval == 0 {
		c.Interval = time.Hour
	}
	n := &node{t: t, config: engine.Config{Dir: dir, Lake: &c}}
	n.open()
	t.Cleanup(n.stop)
	return n
}

func (n *node) open() {
	n.t.Helper()
	var err error
	if n.Engine, err = engine.Open(n.config); err != nil {
		n.t.Fatal(err)
	}
}

func (n *node) stop() {
	if err := n.Close(); err != nil {
		n.t.Error(err)
	}
}

func (n *node) restart() {
	n.stop()
	n.open()
}

func (n *node) lake() lake.Metrics { return *n.Metrics().Lake }

// result spells rows as readObject does.
type result struct {
	columns []engine.Column
	rows    []string
}

func (r *result) Start(columns []engine.Column) error {
	r.columns = columns
	return nil
}

func (r *result) Write(b vec.Batch) error {
	for row := range b.Len {
		var cells []string
		for i, column := range b.Columns {
			switch v, at := column.At(row); {
			case v.IsNull(at):
			case v.Type.Kind == vec.Float:
				cells = append(cells, fmt.Sprint(r.columns[i].Name, "=", v.Floats[at], "f"))
			case v.Type.Layout() == vec.LayoutInt:
				cells = append(cells, fmt.Sprint(r.columns[i].Name, "=", v.Ints[at]))
			default:
				cells = append(cells, r.columns[i].Name+"="+string(v.BytesAt(at)))
			}
		}
		r.rows = append(r.rows, strings.Join(cells, " "))
	}
	return nil
}

func (n *node) try(sql string) ([]string, error) {
	var r result
	_, err := n.NewSession(false).Exec(n.t.Context(), sql, nil, &r)
	return r.rows, err
}

func (n *node) exec(sql string) []string {
	n.t.Helper()
	rows, err := n.try(sql)
	if err != nil {
		n.t.Fatalf("%.300s: %v", sql, err)
	}
	return rows
}

func (n *node) refuses(sql string, code fault.Code, text string) {
	n.t.Helper()
	if _, err := n.try(sql); !code.Is(err) || !strings.Contains(err.Error(), text) {
		n.t.Errorf("%s: %v, want %s with %q", sql, err, code.Name, text)
	}
}

func folderLake(t *testing.T) bucket.Bucket {
	t.Helper()
	b, err := bucket.Open("file://"+t.TempDir(), bucket.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// objects returns the ETag of each Parquet object under a prefix.
func objects(t *testing.T, b bucket.Bucket, prefix string) map[string]string {
	t.Helper()
	found := map[string]string{}
	err := b.List(t.Context(), prefix, func(o bucket.Object) error {
		if strings.HasSuffix(o.Key, ".parquet") {
			found[o.Key] = o.ETag
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func keys(t *testing.T, b bucket.Bucket, prefix string) []string {
	t.Helper()
	return slices.Sorted(maps.Keys(objects(t, b, prefix)))
}

func openObject(t *testing.T, b bucket.Bucket, key string) *parquet.File {
	t.Helper()
	data, err := bucket.Get(t.Context(), b, key, 1<<30)
	if err != nil {
		t.Fatal(err)
	}
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// readObject spells each row as its columns that are not NULL, by name.
func readObject(t *testing.T, b bucket.Bucket, key string) (rows []string) {
	t.Helper()
	file := openObject(t, b, key)
	reader, fields, buffer := parquet.NewGenericReader[any](file), file.Schema().Fields(), make([]parquet.Row, 256)
	for {
		n, err := reader.ReadRows(buffer)
		for _, row := range buffer[:n] {
			var cells []string
			for i, value := range row {
				if value.Kind() == parquet.Double {
					cells = append(cells, fmt.Sprint(fields[i].Name(), "=", value.Double(), "f"))
				} else if !value.IsNull() {
					cells = append(cells, fields[i].Name()+"="+value.String())
				}
			}
			rows = append(rows, strings.Join(cells, " "))
		}
		if errors.Is(err, io.EOF) {
			return rows
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

// readLake returns the rows of the objects under a prefix, in the order of their keys.
func readLake(t *testing.T, b bucket.Bucket, prefix string) (rows []string) {
	t.Helper()
	for _, key := range keys(t, b, prefix) {
		rows = append(rows, readObject(t, b, key)...)
	}
	return rows
}

func expectList(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s:\n got %d: %.900s\nwant %d: %.900s", what, len(got), strings.Join(got, "; "), len(want), strings.Join(want, "; "))
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
