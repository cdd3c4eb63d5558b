// Package form reads URL-encoded parameters.
//
// Invariant: no pair is dropped, as net/http drops one that it cannot decode.
package form

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

// Parse decodes a query string or a form. A semicolon is an ordinary
// character, so that delimiter=; and SQL need no escape for it.
func Parse(encoded string) (url.Values, error) {
	values, err := url.ParseQuery(strings.ReplaceAll(encoded, ";", "%3B"))
	if err != nil {
		return nil, fault.BadRequest.Errorf("the parameters are not URL-encoded: %w", err).
			WithHint("write %% as %%25, or use curl --data-urlencode")
	}
	return values, nil
}

// Only refuses a parameter that is repeated or not among the known ones.
func Only(values url.Values, known ...string) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(known, name) {
			return fault.InvalidParameter.Errorf("unknown parameter %.40q", name).
				WithHint("the parameters are %s", strings.Join(known, ", "))
		}
		if len(values[name]) > 1 {
			return fault.InvalidParameter.Errorf("parameter %q is given more than once", name)
		}
	}
	return nil
}
