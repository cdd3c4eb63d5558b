// Package fuzztest holds what the fuzz targets share: seeds from the
// data-driven tests, and the checks that apply to every decoder.
package fuzztest

import (
	"hash/crc32"
	"io/fs"
	"os"
	"runtime/metrics"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
)

// Case is one step of a data-driven test.
type Case struct {
	Command string
	Args    []string
	Input   string
}

// Cases returns the steps of the scripts at a path, which is a file or a folder.
func Cases(f *testing.F, path string) (cases []Case) {
	f.Helper()
	root := os.DirFS(".")
	err := fs.WalkDir(root, path, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		script, err := fs.ReadFile(root, name)
		for step := range strings.SplitSeq(string(script), "\n\n") {
			for strings.HasPrefix(step, "#") {
				_, step, _ = strings.Cut(step, "\n")
			}
			step, _, isStep := strings.Cut(step, "\n----")
			command, input, _ := strings.Cut(step, "\n")
			if words := strings.Fields(command); isStep && len(words) > 0 {
				cases = append(cases, Case{words[0], words[1:], input})
			}
		}
		return err
	})
	if err != nil || cases == nil {
		f.Fatalf("no seeds in %s: %v", path, err)
	}
	return cases
}

// IgnoreChecksums makes a package's CRC the same for all data, so that damage reaches the decoders behind it.
func IgnoreChecksums(f *testing.F, table **crc32.Table) {
	before := *table
	*table = new(crc32.Table)
	f.Cleanup(func() { *table = before })
}

// Refused reports whether there is an error, and fails the test unless that blames the request.
func Refused(t *testing.T, err error) bool {
	t.Helper()
	if err != nil && fault.From(err).Code.Class != fault.Invalid && !fault.RequestTooLarge.Is(err) {
		t.Fatalf("the input is not blamed: %v", err)
	}
	return err != nil
}

// Damaged is Refused for stored bytes.
func Damaged(t *testing.T, err error) bool {
	t.Helper()
	if err != nil && !fault.Damaged.Is(err) && !fault.Unsupported.Is(err) {
		t.Fatalf("the data is not blamed: %v", err)
	}
	return err != nil
}

// Frugal fails the test if it allocates far more than an input of a few kilobytes can justify.
func Frugal(t *testing.T) {
	const most = 512 << 20
	allocated := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	before := allocated()
	t.Cleanup(func() {
		if used := allocated() - before; used > most {
			t.Errorf("allocated %d MiB", used>>20)
		}
	})
}

// Pick returns the choice that a fuzzed number stands for.
func Pick[T any](n uint8, choices []T) T { return choices[int(n)%len(choices)] }
