//go:build interop

package e2e

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

type listedPackage struct {
	ImportPath, Dir string
	GoFiles         []string
	ImportMap       map[string]string
}

// platform type-checks from source, which takes seconds where compiling takes minutes.
type platform struct {
	files     *token.FileSet
	packages  map[string]*types.Package
	importMap map[string]string // of the package being checked
}

func (p *platform) Import(path string) (*types.Package, error) {
	if vendored, ok := p.importMap[path]; ok {
		path = vendored
	}
	return p.packages[path], nil
}

// check passes over the function bodies of other modules, which are their authors' to test.
func (p *platform) check(listed listedPackage) error {
	var files []*ast.File
	for _, name := range listed.GoFiles {
		file, err := parser.ParseFile(p.files, filepath.Join(listed.Dir, name), nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		files = append(files, file)
	}
	p.importMap = listed.ImportMap
	config := types.Config{Importer: p, IgnoreFuncBodies: !strings.HasPrefix(listed.ImportPath, module)}
	checked, err := config.Check(listed.ImportPath, p.files, files, nil)
	p.packages[listed.ImportPath] = checked
	return err
}

// deploy/build.sh makes the real binaries.
func TestInteropTheBinaryTypeChecksOnOtherSystems(t *testing.T) {
	packageImports(t) // for the test cache
	for system, processor := range map[string]string{"windows": "amd64", "darwin": "arm64"} {
		list := exec.Command("go", "list", "-buildvcs=false", "-deps", "-json=ImportPath,Dir,GoFiles,ImportMap", "../cmd/ingestd")
		list.Env, list.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor), os.Stderr
		out, err := list.Output()
		if err != nil {
			t.Fatalf("%s: go list: %v", system, err)
		}
		p := platform{files: token.NewFileSet(), packages: map[string]*types.Package{"unsafe": types.Unsafe}}
		for listing := json.NewDecoder(bytes.NewReader(out)); listing.More(); {
			var listed listedPackage
			if err = listing.Decode(&listed); err == nil && listed.ImportPath != "unsafe" {
				err = p.check(listed)
			}
			if err != nil {
				t.Fatalf("%s: %v", system, err)
			}
		}
		linux := listedPackage{ImportPath: module + "linux", Dir: t.TempDir(), GoFiles: []string{"linux.go"}}
		if err := os.WriteFile(filepath.Join(linux.Dir, "linux.go"), []byte(`package linux; import "syscall"; func f() { syscall.Gettid() }`), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := p.check(linux); err == nil || !strings.Contains(err.Error(), "Gettid") {
			t.Errorf("%s: a call that only Linux has gave %v", system, err)
		}
	}
}
