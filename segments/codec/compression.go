package codec

import (
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

// Method names the general-purpose compressor that follows the codecs.
type Method uint8

// The methods. The numbers are stored on disk.
const (
	Zstd  Method = 0 // zstd or huff0, whichever suits a payload
	LZ4   Method = 1
	LZ4HC Method = 2
	None  Method = 3
)

const maxLevel = 19

var methodNames = [...]string{Zstd: "zstd", LZ4: "lz4", LZ4HC: "lz4hc", None: "none"}

func (m Method) String() string {
	if int(m) < len(methodNames) {
		return methodNames[m]
	}
	return "unknown"
}

// Compression chooses the entropy stage. The zero value is the default.
type Compression struct {
	Method Method
	Level  int // 1 to 19, or 0 for the method's default; LZ4 and None have one level only
}

// ParseCompression checks a table's compression and compression_level. An
// empty name and level 0 mean the defaults.
func ParseCompression(name string, level int) (Compression, error) {
	if level < 0 || level > maxLevel {
		return Compression{}, fault.InvalidParameter.Errorf("compression_level %d is not between 1 and %d", level, maxLevel)
	}
	for m, known := range methodNames {
		if name == "" || strings.EqualFold(name, known) {
			return Compression{Method: Method(m), Level: level}, nil
		}
	}
	return Compression{}, fault.InvalidParameter.Errorf("unknown compression %q", name).WithHint("use zstd, lz4, lz4hc or none")
}
