package catalog

import (
	"bytes"
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

var everyBit = flag.Bool("every-bit", false, "flip every bit of a catalog, and not a sample")

// versions returns the file after each of some saves. The last has branch pages, a value of several pages, and stale pages.
func versions(t testing.TB) (files [][]byte) {
	path := filepath.Join(t.TempDir(), "catalog.db")
	f, err := Open(path)
	must(t, err)
	for round := range uint64(3) {
		var entries []Entry
		for id := range TableID(6 + 2*round) {
			segment := Source{ID: round, HasDeletes: true, Deletes: bytes.Repeat([]byte{1}, 1+int(id/9)*5000)}
			entries = append(entries, Entry{ID: id, Schema: named(strings.Repeat("t", 400)), Position: round, Segments: []Source{segment}})
		}
		receipts := []Receipt{{Key: ReceiptKey{byte(round)}, Stored: time.Now().Unix()}, {Stored: 1}}
		must(t, f.Save(Progress{LogStart: round + 1, Receipts: receipts}, entries...))
		content, err := os.ReadFile(path)
		must(t, err)
		files = append(files, content)
	}
	must(t, f.Close())
	return files
}

func read(t testing.TB, file []byte) Contents {
	in := inspection{keepReceipts: true, bitmaps: map[string][]byte{}}
	must(t, in.read(bytes.NewReader(file)))
	return in.Contents
}

func sameData(a, b Contents) bool {
	return reflect.DeepEqual(a.Progress, b.Progress) && reflect.DeepEqual(a.Entries, b.Entries)
}

func TestAFlippedBitIsFoundOrChangesNothing(t *testing.T) {
	file, random := versions(t)[2], rand.New(rand.NewPCG(1, 1))
	want, counts := read(t, file), map[string]int{}
	must(t, errors.Join(want.Damage...))
	for bit := range 8 * len(file) {
		at := bit / 8
		isUsed := len(bytes.Trim(file[at:min(at+16, len(file))], "\x00")) > 0
		if isStructure := at%os.Getpagesize() < 200; !isUsed || !*everyBit && (random.IntN(8) > 0 || !isStructure && random.IntN(50) > 0) {
			continue
		}
		file[at] ^= 1 << (bit % 8)
		switch got := read(t, file); {
		case len(got.Damage) > 0 && sameData(got, want):
			counts["found and mended"]++
		case len(got.Damage) > 0:
			counts["found"]++
		case !sameData(got, want):
			t.Fatalf("bit %d of byte %d silently changes the contents", bit%8, at)
		default:
			if counts["harmless"]++; random.IntN(100) == 0 {
				expectUsable(t, file, want)
			}
		}
		file[at] ^= 1 << (bit % 8)
	}
	if t.Log(counts); len(counts) < 3 {
		t.Errorf("some outcome never came: %v", counts)
	}
}

// expectUsable lets bbolt write to a file.
func expectUsable(t *testing.T, file []byte, want Contents) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "catalog.db")
	must(t, os.WriteFile(path, file, 0o600))
	f, err := Open(path)
	must(t, err)
	must(t, errors.Join(f.Save(want.Progress, Entry{ID: 3, Schema: named("t")}), f.Save(want.Progress, want.Entries...), f.Close()))
	file, err = os.ReadFile(path)
	must(t, err)
	if got := read(t, file); len(got.Damage) > 0 || got.LacksSpare || !sameData(got, want) {
		t.Fatalf("after two saves: %v", got.Damage)
	}
}

func TestADamagedMetaPageUndoesNoSave(t *testing.T) {
	sound := versions(t)[2]
	for page := range 2 {
		file := bytes.Clone(sound)
		clear(file[page*os.Getpagesize():][:os.Getpagesize()])
		if got := read(t, file); !got.LacksSpare || !sameData(got, read(t, sound)) {
			t.Errorf("without meta page %d, the log starts at %d", page, got.LogStart)
		}
		expectUsable(t, file, read(t, sound))
	}
}

func TestAPowerCutWithinASaveLeavesTheOldState(t *testing.T) {
	files, random := versions(t), rand.New(rand.NewPCG(2, 2))
	const sector = 512
	for range 3 {
		torn := append(bytes.Clone(files[1]), make([]byte, len(files[2])-len(files[1]))...)
		for at := 2 * os.Getpagesize(); at < len(torn); at += sector {
			if random.IntN(2) == 0 {
				copy(torn[at:at+sector], files[2][at:])
			}
		}
		if got := read(t, torn); !sameData(got, read(t, files[1])) {
			t.Fatalf("the old state has changed: %v", got.Damage)
		}
		expectUsable(t, torn, read(t, files[1]))
	}
}

func TestAPowerCutWithinTheCreationLeavesNoCatalog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "catalog.db")
	must(t, os.WriteFile(path, make([]byte, 3000), 0o600))
	if got, err := load(path); err != nil || !strings.Contains(got, `"log_start":1`) {
		t.Errorf("loaded %s: %v", got, err)
	}
}
