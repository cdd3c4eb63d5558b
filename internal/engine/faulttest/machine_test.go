package faulttest

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vfs"
)

const (
	headBytes = 4 << 10
	dataDir   = "data"
	// bbolt bypasses vfs, so the hook sees its transactions whole: before, as a write; and after, as a sync.
	catalogName = dataDir + "/catalog.db"
)

// image is a disk. Its catalog is a real bbolt file, for which an empty file stands in its folder.
type image struct {
	fs      *vfs.Mem
	catalog []byte
}

func blankImage() image { return image{fs: vfs.NewMem()} }

// machine runs an engine on an image, with nothing in the background.
type machine struct {
	t      *testing.T
	fs     *vfs.Mem
	path   string // of the bbolt file
	engine *engine.Engine

	mu   sync.Mutex
	hook vfs.Hook
	// catalogs are what a power cut may leave of the bbolt file, newest last.
	catalogs [][]byte
}

func newMachine(t *testing.T, i image) *machine {
	file, err := os.CreateTemp(scratch, "catalog")
	must(t, err)
	must(t, file.Close())
	m := &machine{t: t, fs: i.fs.Clone(), path: file.Name(), catalogs: [][]byte{i.catalog}}
	m.fs.SetHook(m.intercept)
	return m
}

var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "ingestd-faults"); err != nil {
		panic(err)
	}
	status := m.Run()
	if err := os.RemoveAll(scratch); err != nil {
		panic(err)
	}
	os.Exit(status)
}

func (m *machine) setHook(hook vfs.Hook) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.hook = hook
}

// intercept runs the hook for one operation at a time.
func (m *machine) intercept(op vfs.Op, path string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.hook == nil {
		return nil
	}
	return m.hook(op, path)
}

func (m *machine) start() (err error) {
	m.engine, err = engine.Open(engine.Config{
		Dir: dataDir, FS: m.fs, OpenCatalog: m.openCatalog, NoBackground: true, HeadBytes: headBytes, MinRowLimit: 1,
	})
	return err
}

func (m *machine) stop() {
	if m.setHook(nil); m.engine != nil {
		must(m.t, m.engine.Close())
	}
	must(m.t, os.Remove(m.path))
}

// cutPower keeps what was synced, and a random part of the rest.
func (m *machine) cutPower(random *rand.Rand) image {
	return image{m.fs.Crash(random), m.catalogs[random.IntN(len(m.catalogs))]}
}

// kill keeps everything, synced or not.
func (m *machine) kill() image { return image{m.fs.Clone(), m.catalogs[len(m.catalogs)-1]} }

func (m *machine) openCatalog(path string) (store.Catalog, error) {
	content := m.catalogs[len(m.catalogs)-1]
	switch name, err := m.fs.Create(path); {
	case err == nil:
		content = nil
		must(m.t, name.Close())
	case !errors.Is(err, fs.ErrExist):
		return nil, err
	}
	m.catalogs = [][]byte{content}
	must(m.t, os.WriteFile(m.path, content, 0o600))
	file, err := catalog.Open(m.path)
	return hookedCatalog{file, m}, err
}

type hookedCatalog struct {
	*catalog.File
	m *machine
}

func (c hookedCatalog) Save(p catalog.Progress, entries ...catalog.Entry) error {
	if err := c.m.intercept(vfs.OpWrite, catalogName); err != nil {
		return err
	}
	if err := c.File.Save(p, entries...); err != nil {
		return err
	}
	content, err := os.ReadFile(c.m.path)
	if err != nil {
		return err
	}
	c.m.catalogs = append(slices.Clip(c.m.catalogs), content)
	switch err := c.m.intercept(vfs.OpSync, catalogName); {
	case errors.Is(err, vfs.ErrSkip):
	case err != nil:
		return err
	default:
		c.m.catalogs = [][]byte{content}
	}
	return nil
}

// expect returns the position of the first of the allowed states that the engine shows.
func (m *machine) expect(allowed ...state) (int, error) {
	got, err := observe(m.engine)
	if err != nil {
		return 0, err
	}
	if at := slices.IndexFunc(allowed, got.equals); at >= 0 {
		return at, nil
	}
	problem := "the state is none that it may be"
	for _, s := range allowed {
		problem += "\n against one:" + got.differences(s)
	}
	return 0, errors.New(problem)
}

// restart expects one of the allowed states of an image.
func restart(t *testing.T, i image, allowed ...state) error {
	m := newMachine(t, i)
	defer m.stop()
	err := m.start()
	if err == nil {
		_, err = m.expect(allowed...)
	}
	return err
}

func describe(op vfs.Op, path string) string { return fmt.Sprint(op, " ", filepath.Base(path)) }
