package api

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

const (
	prefix          = "/api/v1"
	descriptionPath = prefix + "/openapi.json"
	maxBodySize     = 64 << 10
)

// routes is the table of operations, from which the OpenAPI description is made.
type routes struct {
	huma.API
	log      *slog.Logger
	diskFull func() bool
	protect  func(*huma.Operation)
}

func newRoutes(mux *http.ServeMux, log *slog.Logger, diskFull func() bool) *routes {
	r := &routes{log: log, diskFull: diskFull, API: humago.New(mux, huma.Config{
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{
				Title: "Focus", Version: "1",
				Description: "Rooms, meetings and SIPREC recordings of a Focus server. Errors are RFC 9457 problems.",
				License:     &huma.License{Name: "Apache-2.0", Identifier: "Apache-2.0"},
			},
			Components: &huma.Components{
				SecuritySchemes: map[string]*huma.SecurityScheme{
					"token": {Type: "http", Scheme: "bearer"},
					"session": {Type: "apiKey", In: "cookie", Name: cookieStem, Description: "Set by POST /session, under a name that " +
						"depends on the port and the scheme. A request that changes something also needs `X-Requested-With: focus`."},
				},
			},
			Security: []map[string][]string{{"token": {}}, {"session": {}}},
		},
		Formats:      map[string]huma.Format{"application/json": jsonFormat(), "json": jsonFormat()},
		Transformers: []huma.Transformer{tidyProblem},
	})}
	r.UseMiddleware(assumeJSON)
	// Huma's own handler fills its cache without a lock.
	description := sync.OnceValues(func() ([]byte, error) { return json.Marshal(r.OpenAPI()) })
	mux.HandleFunc("GET "+descriptionPath, func(w http.ResponseWriter, request *http.Request) {
		text, err := description()
		if err != nil {
			writeProblem(w, r.problemFor(request.Context(), err))
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(text) // it fails only when the client has gone
	})
	return r
}

// operation describes the route "METHOD /path". The first part of the path is its tag.
func operation(route, id, summary string, status int) huma.Operation {
	method, path, _ := strings.Cut(route, " ")
	return huma.Operation{
		Method: method, Path: prefix + path, OperationID: id, Summary: summary,
		Tags: []string{strings.Split(path, "/")[1]}, DefaultStatus: status, MaxBodyBytes: maxBodySize,
	}
}

// add registers a handler behind its rule in the policy, and turns its errors into problems.
func add[In, Out any](r *routes, op huma.Operation, handle func(context.Context, *In) (*Out, error)) {
	r.protect(&op)
	huma.Register(r, op, func(ctx context.Context, in *In) (*Out, error) {
		out, err := handle(ctx, in)
		if err != nil {
			return nil, r.problemFor(ctx, err)
		}
		return out, nil
	})
	r.describeErrors(op)
}

// describeErrors adds the problem response, which huma leaves out when a route has several others.
func (r *routes) describeErrors(op huma.Operation) {
	if op.Responses != nil {
		op.Responses["default"] = &huma.Response{Description: "Error", Content: map[string]*huma.MediaType{
			problemType: {Schema: &huma.Schema{Ref: "#/components/schemas/ErrorModel"}},
		}}
	}
}

type reply[T any] struct{ Body T }

type created[T any] struct {
	Location string `header:"Location"`
	Body     T
}

type nothing struct{}
