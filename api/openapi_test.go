package api

import (
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	"go.yaml.in/yaml/v3"
)

type parameter struct {
	Ref      string `yaml:"$ref"`
	Name, In string
	Ignored  bool `yaml:"x-ignored"`
}

type description struct {
	Paths map[string]struct {
		Parameters []parameter
		Operations map[string]struct {
			Role string `yaml:"x-role"`
		} `yaml:",inline"`
	}
	Components struct{ Parameters map[string]parameter }
}

func readDescription(t *testing.T) (d description) {
	t.Helper()
	served := recovering().ask(http.MethodGet, "http://localhost/openapi.yaml", "", "").Body.Bytes()
	var loose struct{ Components map[string]map[string]any }
	for _, into := range []any{&d, &loose} {
		if err := yaml.Unmarshal(served, into); err != nil {
			t.Fatal(err)
		}
	}
	for _, ref := range regexp.MustCompile(`"#/components/(\w+)/(\w+)"`).FindAllStringSubmatch(string(served), -1) {
		if loose.Components[ref[1]][ref[2]] == nil {
			t.Errorf("%s is not defined", ref[0])
		}
	}
	return d
}

// parameters returns the sorted names of those of a path that lie in one place.
func (d description) parameters(path, in string) (names []string) {
	for _, p := range d.Paths[path].Parameters {
		if p = d.Components.Parameters[filepath.Base(p.Ref)]; p.In == in {
			names = append(names, p.Name)
		}
	}
	slices.Sort(names)
	return names
}

func TestOpenAPIHasTheRoutersRoutes(t *testing.T) {
	d, config := readDescription(t), recovering().config
	config.Profiling = true
	s := requireTokens(t, NewServer(config))
	routed := map[string][]string{}
	err := chi.Walk(s.router, func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		if route != "/debug" && route != "/debug/" { // which a mount adds
			path := strings.Replace(route, "*", "{path}", 1)
			routed[path] = append(routed[path], strings.ToLower(method))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for path, methods := range routed {
		// A route that takes every method tells them apart itself.
		described, takesAll := slices.Sorted(maps.Keys(d.Paths[path].Operations)), slices.Contains(methods, "trace")
		if slices.Sort(methods); len(described) == 0 || !takesAll && !slices.Equal(described, methods) {
			t.Errorf("%s takes %v, but openapi.yaml has %v", path, methods, described)
		}
	}
	for path, item := range d.Paths {
		if routed[path] == nil {
			t.Errorf("openapi.yaml has %s, which is no route", path)
		}
		if want := strings.Trim(placeholders.FindString(path), "{}"); strings.Join(d.parameters(path, "path"), " ") != want {
			t.Errorf("%s has the path parameters %v", path, d.parameters(path, "path"))
		}
		for method, operation := range item.Operations {
			role := "admin"
			for _, weaker := range [][2]string{{"write", asWriter}, {"read", asReader}, {"", ""}} {
				status := s.ask(strings.ToUpper(method), "http://localhost"+placeholders.ReplaceAllString(path, "x"), weaker[1], "").Code
				if status != http.StatusUnauthorized && status != http.StatusForbidden {
					role = weaker[0]
				}
			}
			if operation.Role != role {
				t.Errorf("%s %s needs the role %q, but openapi.yaml says %q", method, path, role, operation.Role)
			}
		}
	}
}

// A route that refuses unknown parameters lists its own.
func TestOpenAPIHasTheParametersThatRoutesList(t *testing.T) {
	d, s := readDescription(t), serving(t, nil)
	listing := regexp.MustCompile(`"hint":"(?:there are|the parameters are|the only one is) ([\w, ]+)"`)
	for _, path := range []string{"/v1/ingest/{table}", "/v1/lines", "/v1/query"} {
		target := "http://localhost" + placeholders.ReplaceAllString(path, "x")
		match := listing.FindStringSubmatch(s.ask(http.MethodPost, target+"?unheard=1", "", "").Body.String())
		if match == nil {
			t.Fatalf("%s lists no parameters", path)
		}
		described := d.parameters(path, "query")
		for name := range strings.FieldsSeq(strings.NewReplacer(",", "", " and ", " ").Replace(match[1])) {
			if !slices.Contains(described, name) {
				t.Errorf("%s takes %s, which openapi.yaml lacks", path, name)
			}
		}
		for _, name := range described {
			if reply := s.ask(http.MethodPost, target+"?"+name+"=1", "", "").Body.String(); listing.MatchString(reply) {
				t.Errorf("%s does not take %s: %s", path, name, reply)
			}
		}
	}
}

// The other routes pass over unknown parameters, so only their code tells which they read.
func TestOpenAPIHasTheParametersThatHandlersRead(t *testing.T) {
	outer, _ := filepath.Glob("*.go") // the patterns are well-formed
	inner, _ := filepath.Glob("*/*.go")
	var code []byte
	for _, path := range slices.Concat(outer, inner, []string{"../ingest/params.go"}) {
		if !strings.HasSuffix(path, "_test.go") && filepath.Dir(path) != "pgwire" {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			code = append(code, text...)
		}
	}
	d, described := readDescription(t), map[string]bool{}
	for path := range d.Paths {
		for _, name := range d.parameters(path, "query") {
			described[name] = true
		}
	}
	reads := regexp.MustCompile(`(?:(?:values|params|Query\(\))\.(?:Get|Has)\(|values\[|\bp\.\w+\()"([a-z_\[\]]+)"`).FindAllStringSubmatch(string(code), -1)
	if len(reads) < 10 {
		t.Fatalf("the code was not understood: %q", reads)
	}
	for _, read := range reads {
		if !described[read[1]] {
			t.Errorf("a handler has %s, but openapi.yaml lacks that parameter", read[0])
		}
	}
	for _, p := range d.Components.Parameters {
		if p.In != "path" && !p.Ignored && !strings.Contains(string(code), `"`+p.Name+`"`) {
			t.Errorf("openapi.yaml has the parameter %s, which no handler reads", p.Name)
		}
	}
}
