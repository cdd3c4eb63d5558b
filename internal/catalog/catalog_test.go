package catalog

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func named(name string) *Table {
	table := &Table{Name: name}
	table.AddColumn("c", vec.Text.Type())
	return table
}

func load(path string) (string, error) {
	f, err := Open(path)
	if err != nil {
		return "", err
	}
	progress, entries, err := f.Load()
	state := []any{progress}
	for _, e := range entries {
		state = append(state, e.ID, e.Position, e.Schema != nil)
		for _, s := range e.Segments {
			state = append(state, string(s.Deletes))
		}
	}
	text, jsonErr := json.Marshal(state)
	return string(text), errors.Join(err, jsonErr, f.Close())
}

func TestSaveAndLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "catalog.db")
	saveAndExpect := func(p Progress, e Entry, want string) {
		t.Helper()
		f, err := Open(path)
		must(t, err)
		must(t, errors.Join(f.Save(p, e), f.Close()))
		got, err := load(path)
		if must(t, err); got[strings.Index(got, "}")+1:] != want {
			t.Errorf("loaded %s, want %s", got, want)
		}
	}
	schema := named("readings")
	kept := Entry{ID: 1, Schema: schema, Position: 3, Segments: []Source{{ID: 2}, {ID: 4, HasDeletes: true, Deletes: []byte("bitmap")}}}
	saveAndExpect(Progress{LogStart: 4}, kept, `,1,3,true,"","bitmap"]`)
	saveAndExpect(Progress{LogStart: 4}, Entry{ID: 5, Position: 6}, `,1,3,true,"","bitmap",5,6,false]`)
	saveAndExpect(Progress{LogStart: 7, Settled: 6}, kept, `,1,3,true,"","bitmap",5,6,false]`)
	saveAndExpect(Progress{LogStart: 7, Settled: 7}, kept, `,1,3,true,"","bitmap"]`)

	sound, err := os.ReadFile(path)
	must(t, err)
	for _, word := range []string{"readings", "bitmap", "log_start", "tables", "deletes"} {
		must(t, os.WriteFile(path, bytes.ReplaceAll(sound, []byte(word), []byte(strings.ToUpper(word))), 0o600))
		if _, err := load(path); !fault.Damaged.Is(err) {
			t.Errorf("with %q damaged: %v", word, err)
		}
	}
}

func TestASecondOpenIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	f, err := Open(filepath.Join(dir, "catalog.db"))
	must(t, err)
	if _, err := Open(filepath.Join(dir, "catalog.db")); err == nil || !strings.Contains(err.Error(), dir+" is in use") {
		t.Errorf("second open: %v", err)
	}
	must(t, f.Close())
}

func TestFindPrefersTheExactSpelling(t *testing.T) {
	table := new(Table)
	table.AddColumn("Host", vec.Text.Type())
	table.AddColumn("host", vec.Text.Type())
	for name, want := range map[string]int{"Host": 0, "host": 1, "HOST": 0, "hosts": -1, "\x00host": -1} {
		if got := table.Clone().Find(name); got != want || table.Find(name) != want {
			t.Errorf("Find(%q) = %d, want %d", name, got, want)
		}
	}
}

func TestReceiptsOutliveADayAndThenGo(t *testing.T) {
	f, err := Open(filepath.Join(t.TempDir(), "catalog.db"))
	must(t, err)
	var receipts []Receipt
	for i, age := range []time.Duration{0, ReceiptLife, ReceiptLife + receiptPeriod + time.Minute} {
		receipts = append(receipts, Receipt{Key: ReceiptKey{byte(i)}, Stored: time.Now().Add(-age).Unix(), Rows: 7})
	}
	must(t, f.Save(Progress{Receipts: receipts}))
	for i, want := range receipts {
		got, err := f.Receipt(want.Key)
		if must(t, err); i < 2 && (got == nil || *got != want) || i == 2 && got != nil {
			t.Errorf("receipt %d is %+v", i, got)
		}
	}
	must(t, f.Close())
}
