package backup

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sample returns an archive of a segment and a head, taken before the table was dropped.
func sample(t testing.TB) []byte {
	s, err := store.Open(store.Config{Dir: t.TempDir()})
	must(t, err)
	schema, values := &catalog.Table{Namespace: catalog.Public, Name: "t"}, vec.New(vec.Text.Type())
	values.AppendString("value")
	w := store.Write{Schema: schema, Rows: store.Rows{Len: 1, Columns: []uint32{schema.AddColumn("c", values.Type).ID}, Vectors: []*vec.Vector{values}}}
	must(t, errors.Join(s.Commit(t.Context(), []store.Write{w}), compactor.New(s, nil).Checkpoint(t.Context())))
	w.Base, w.Receipt = schema, &catalog.Receipt{Rows: 1}
	must(t, s.Commit(t.Context(), []store.Write{w}))

	archive, err := New(s, false)
	must(t, err)
	var out bytes.Buffer
	must(t, errors.Join(s.Drop(t.Context(), schema), archive.Write(&out)))
	if archive.Release(); archive.Size() != int64(out.Len()) {
		t.Errorf("announced %d bytes and wrote %d", archive.Size(), out.Len())
	}
	must(t, s.Close())
	return out.Bytes()
}

func TestDamageNeverChangesWhatIsRestored(t *testing.T) {
	sound := sample(t)
	contents := func(archive []byte) (all []byte, err error) {
		image, err := read(bytes.NewReader(archive), func(_ string, content io.Reader) (err error) {
			all, err = io.ReadAll(content)
			return err
		})
		if err != nil {
			return nil, err
		}
		return slices.Concat(all, image.Heads[0], []byte(image.Tables[0].Schema.Name), image.Receipts[0].Key[:]), nil
	}
	want, err := contents(sound)
	must(t, err)
	const end = 2*512 + 512 - 65 // what follows the checksum
	for at := range len(sound) - end {
		flipped := slices.Clone(sound)
		flipped[at] ^= 2
		// Padding may change unnoticed.
		if got, err := contents(flipped); err == nil && (!bytes.Equal(got, want) || sound[at] != 0 && sound[at] != ' ') {
			t.Fatalf("byte %d changed unnoticed", at)
		}
		if err := Verify(bytes.NewReader(sound[:at])); !fault.Damaged.Is(err) {
			t.Fatalf("cut off at %d: %v", at, err)
		}
	}
}

func TestARestoreIsWholeOrLeavesNothing(t *testing.T) {
	sound, dir := sample(t), filepath.Join(t.TempDir(), "data")
	opensMidway := readerFunc(func([]byte) (int, error) {
		if _, err := store.Open(store.Config{Dir: dir}); !fault.Damaged.Is(err) {
			t.Errorf("opening during a restore: %v", err)
		}
		return 0, iotest.ErrTimeout
	})
	if _, err := Restore(io.MultiReader(bytes.NewReader(sound[:len(sound)-4*512]), opensMidway), dir); err == nil {
		t.Fatal("an archive without its checksum was restored")
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Fatalf("left behind: %v, %v", left, err)
	}
	report, err := Restore(bytes.NewReader(sound), dir)
	if must(t, err); report.Rows != 2 || report.Segments != 1 {
		t.Errorf("restored %+v", report)
	}
}

func TestEarlierDamageIsRestoredAndNamed(t *testing.T) {
	damaged := filepath.Join(t.TempDir(), "damaged")
	_, err := Restore(bytes.NewReader(sample(t)), damaged)
	must(t, err)
	names, err := filepath.Glob(filepath.Join(damaged, "segments", "*.seg"))
	must(t, err)
	content, err := os.ReadFile(names[0])
	must(t, err)
	must(t, os.WriteFile(names[0], bytes.Replace(content, []byte("value"), []byte("valve"), 1), 0o600))
	s, err := store.Open(store.Config{Dir: damaged})
	must(t, err)
	archive, err := New(s, false)
	must(t, err)
	var out bytes.Buffer
	must(t, archive.Write(&out))
	archive.Release()
	must(t, s.Close())

	dir := filepath.Join(t.TempDir(), "restored")
	if report, err := Restore(&out, dir); err != nil || len(report.Damage) != 1 {
		t.Fatalf("%+v, %v", report, err)
	}
	s, err = store.Open(store.Config{Dir: dir})
	must(t, err)
	must(t, s.Close())
}

func TestRowsThatContradictTheirSchemaAreRefusedAndSaved(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	image, err := read(bytes.NewReader(sample(t)), func(name string, content io.Reader) error { return createFile(filepath.Join(dir, name), content) })
	must(t, err)
	image.Tables[0].Schema.Columns[0].Type = vec.Int.Type()
	must(t, store.Import(dir, image))
	_, err = store.Open(store.Config{Dir: dir})
	if !fault.Damaged.Is(err) || strings.Count(err.Error(), `column "c" of table "t" has the type bigint, but`) != 2 {
		t.Fatalf("start: %v", err)
	}
	repaired, err := store.Repair(store.Config{Dir: dir})
	if must(t, err); !strings.Contains(repaired.Account, "lost: log records 1 to 1") || !strings.Contains(repaired.Account, `found: table "recovered_`) {
		t.Errorf("repair: %s", repaired.Account)
	}
	s, err := store.Open(store.Config{Dir: dir})
	must(t, err)
	must(t, s.Close())
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
