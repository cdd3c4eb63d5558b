package vfs

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func create(t *testing.T, fsys FS, path, content string) File {
	t.Helper()
	f, err := fsys.Create(path)
	must(t, err)
	_, err = io.WriteString(f, content)
	must(t, err)
	return f
}

func content(t *testing.T, fsys FS, path string) string {
	t.Helper()
	f, err := fsys.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "(missing)"
	}
	must(t, err)
	size, err := f.Size()
	must(t, err)
	data, err := io.ReadAll(io.NewSectionReader(f, 0, size+1))
	must(t, errors.Join(err, f.Close()))
	return string(data)
}

func TestMemBehavesAsTheDiskDoes(t *testing.T) {
	for name, fsys := range map[string]FS{"disk": Disk, "mem": NewMem()} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "x", "y")
			a, b := filepath.Join(dir, "a"), filepath.Join(dir, "b")
			if _, err := fsys.Create(a); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("create in a missing folder: %v", err)
			}
			must(t, errors.Join(fsys.MkdirAll(dir), fsys.MkdirAll(dir)))
			f := create(t, fsys, a, "hello")
			must(t, errors.Join(f.Sync(), f.Close()))
			if _, err := f.Write([]byte("!")); !errors.Is(err, fs.ErrClosed) {
				t.Errorf("write after close: %v", err)
			}
			if _, err := fsys.Create(a); !errors.Is(err, fs.ErrExist) {
				t.Errorf("second create: %v", err)
			}
			must(t, errors.Join(fsys.Rename(a, b), fsys.SyncDir(dir)))
			if names, err := fsys.List(dir); err != nil || !slices.Equal(names, []string{"b"}) {
				t.Errorf("list: %v, %v", names, err)
			}
			if got := content(t, fsys, b); got != "hello" {
				t.Errorf("content %q", got)
			}
			must(t, fsys.Remove(b))
			if err := fsys.Remove(b); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("second remove: %v", err)
			}
		})
	}
}

func TestCrashKeepsOnlyWhatWasSynced(t *testing.T) {
	m := NewMem()
	expect := func(want string) {
		t.Helper()
		if got := content(t, m.Crash(nil), "a"); got != want {
			t.Errorf("after a crash %q, want %q", got, want)
		}
	}
	f := create(t, m, "a", "one")
	expect("(missing)")
	must(t, m.SyncDir("."))
	expect("")
	must(t, f.Sync())
	expect("one")

	_, err := io.WriteString(f, "two")
	must(t, err)
	m.SetHook(func(Op, string) error { return syscall.EIO })
	if err := f.Sync(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("sync: %v", err)
	}
	m.SetHook(nil)
	must(t, f.Sync())
	expect("one\x00\x00\x00")

	must(t, m.Remove("a"))
	expect("one\x00\x00\x00")
	must(t, m.SyncDir("."))
	expect("(missing)")
}

func TestCrashTearsUnsyncedBytes(t *testing.T) {
	m := NewMem()
	f := create(t, m, "a", "safe")
	must(t, errors.Join(f.Sync(), m.SyncDir(".")))
	_, err := f.Write(bytes.Repeat([]byte{1}, 3*sectorBytes))
	must(t, err)

	var whole, short, holed bool
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		got := []byte(content(t, m.Crash(random), "a"))
		if !bytes.HasPrefix(got, []byte("safe")) {
			t.Fatalf("lost synced bytes: %.8q", got)
		}
		whole = whole || bytes.Count(got, []byte{1}) == 3*sectorBytes
		short = short || len(got) < 3*sectorBytes
		holed = holed || bytes.Contains(got, []byte{0, 1})
	}
	if !whole || !short || !holed {
		t.Errorf("whole %v, short %v, holed %v: want each outcome", whole, short, holed)
	}
}
