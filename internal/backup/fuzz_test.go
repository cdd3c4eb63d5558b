package backup

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/fuzztest"
	"github.com/ingestd/ingestd/internal/store"
)

func FuzzArchive(f *testing.F) {
	f.Add(sample(f))
	f.Fuzz(func(t *testing.T, archive []byte) {
		fuzztest.Frugal(t)
		fuzztest.Damaged(t, Verify(bytes.NewReader(archive)))
	})
}

// FuzzRestore seals a catalog's entries and a log record under a right checksum, so that they reach the store's recovery.
// A folder in which check finds damage opens or is refused as damaged, and a repair makes it sound.
func FuzzRestore(f *testing.F) {
	var names []string
	contents := map[string][]byte{}
	for in := tar.NewReader(bytes.NewReader(sample(f))); ; {
		header, err := in.Next()
		if must(f, err); header.Name == checksumName {
			break
		}
		names = append(names, header.Name)
		contents[header.Name], err = io.ReadAll(in)
		must(f, err)
	}
	f.Add(contents[manifestName], contents[headName(0)])
	for _, edit := range [][2]string{
		{`"columns"`, `"other"`}, {`"kind":5`, `"kind":2`}, {`"options"`, `"sort_key":[9],"options"`},
		{`"options"`, `"time_column":1,"options"`}, {`"options"`, `"merge_series":true,"options"`}, {`"options"`, `"indexes":[{"unique":true}],"options"`},
	} {
		f.Add(bytes.Replace(contents[manifestName], []byte(edit[0]), []byte(edit[1]), 1), contents[headName(0)])
	}
	f.Fuzz(func(t *testing.T, manifest, head []byte) {
		fuzztest.Frugal(t)
		contents[manifestName], contents[headName(0)] = manifest, head
		var a Archive
		for _, name := range names {
			a.members = append(a.members, inMemory(name, contents[name]))
		}
		var archive bytes.Buffer
		must(t, a.Write(&archive))
		dir := filepath.Join(t.TempDir(), "data")
		report, err := Restore(&archive, dir)
		if err != nil {
			if left, _ := os.ReadDir(dir); len(left) > 0 {
				t.Fatalf("%v, leaving %v", err, left)
			}
			return
		}
		if len(report.Damage) > 0 {
			if s, err := store.Open(store.Config{Dir: dir}); !fuzztest.Damaged(t, err) {
				must(t, s.Close())
			}
			_, err = store.Repair(store.Config{Dir: dir})
			must(t, err)
			report, err = store.Check(dir, nil, slog.New(slog.DiscardHandler))
			must(t, errors.Join(err, errors.Join(report.Damage...)))
		}
		s, err := store.Open(store.Config{Dir: dir})
		must(t, err)
		must(t, errors.Join(compactor.New(s, nil).Checkpoint(t.Context()), s.Close()))
	})
}
