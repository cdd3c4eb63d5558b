package segments

import (
	"flag"
	"fmt"
	"os"
	"testing"
)

var pin = flag.Bool("pin", false, "write testdata's file of the current format version, which must be unreleased")

// Users keep their files for ever, so a file of each version is kept here too.
func TestEveryFormatVersionStaysReadable(t *testing.T) {
	path := func(version int) string { return fmt.Sprintf("testdata/version%d.seg", version) }
	if *pin {
		check(os.WriteFile(path(formatVersion), smallFile(), 0o644))
	}
	for version := 1; version <= formatVersion; version++ {
		verify(t, open(t, diskWith(must(os.ReadFile(path(version))))), new(Scanner), smallTable())
	}
}
