package e2e

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

const module = "github.com/ingestd/ingestd/"

// layers lists the trees of packages from the top down. A tree imports only
// itself and lower layers: not even its neighbours.
var layers = [][]string{
	{"e2e"},
	{"cmd/ingestd"},
	{"internal/client"},
	{"api", "internal/demo"},
	{"web"},
	{"internal/engine"},
	{"mviews"},
	{"query"},
	{"lake"},
	{"compactor", "internal/backup"},
	{"ingest"},
	{"internal/store"},
	{"wal", "segments", "internal/catalog", "internal/parquetfile"},
	{"internal/vec", "internal/pool", "internal/scratch"},
	{"internal/simd", "internal/keep", "internal/cores", "internal/vfs", "internal/pgtest", "internal/fuzztest"},
	{"internal/fault"},
}

// locate returns a package's tree and layer. The layer is -1 if it has none.
func locate(pkg string) (tree string, layer int) {
	for layer, trees := range layers {
		for _, tree := range trees {
			if strings.HasPrefix(pkg+"/", tree+"/") {
				return tree, layer
			}
		}
	}
	return "", -1
}

func mayImport(from, to string) bool {
	fromTree, fromLayer := locate(from)
	toTree, toLayer := locate(to)
	return fromLayer >= 0 && (fromTree == toTree || fromLayer < toLayer)
}

func TestImportsPointDown(t *testing.T) {
	imports := packageImports(t)
	if !slices.Contains(imports["cmd/ingestd"], "api") {
		t.Fatalf("the imports were not found: %v", imports)
	}
	for from, targets := range imports {
		if _, layer := locate(from); layer < 0 {
			t.Errorf("%s is in no layer", from)
		}
		for _, to := range targets {
			if !mayImport(from, to) {
				t.Errorf("%s imports %s, which is not below it", from, to)
			}
		}
	}
	for _, pair := range [][2]string{{"internal/store", "query/plan"}, {"wal", "segments"}, {"ingest/csv", "api"}} {
		if mayImport(pair[0], pair[1]) {
			t.Errorf("the layers let %s import %s", pair[0], pair[1])
		}
	}
}

// packageImports maps each package of the module to those of it that it imports, outside its tests.
func packageImports(t *testing.T) map[string][]string {
	t.Helper()
	imports, err := readImports()
	if err != nil {
		t.Fatal(err)
	}
	return imports
}

var readImports = sync.OnceValues(func() (map[string][]string, error) {
	imports := map[string][]string{}
	root := os.DirFS("..")
	return imports, fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		if entry.IsDir() {
			_, notModule := fs.Stat(root, path+"/go.mod")
			if notModule == nil || entry.Name() == "testdata" || entry.Name() == "node_modules" || entry.Name()[0] == '.' {
				return fs.SkipDir
			}
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		pkg := filepath.ToSlash(filepath.Dir(path))
		imports[pkg], err = appendImports(imports[pkg], filepath.Join("..", path))
		return err
	})
})

func appendImports(dst []string, path string) ([]string, error) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
	if err != nil {
		return nil, err
	}
	for _, spec := range file.Imports {
		imported, err := strconv.Unquote(spec.Path.Value)
		if err != nil {
			return nil, err
		}
		if pkg, ours := strings.CutPrefix(imported, module); ours && !slices.Contains(dst, pkg) {
			dst = append(dst, pkg)
		}
	}
	return dst, nil
}
