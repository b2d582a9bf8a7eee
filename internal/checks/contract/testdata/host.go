// A host that calls Tollgate through a generated client, which the test puts beside this file.
package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
)

func main() {
	ctx := context.Background()
	tollgate := must(NewClientWithResponses(os.Args[1], WithRequestEditorFn(func(_ context.Context, r *http.Request) error {
		r.Header.Set("Authorization", "Bearer "+os.Args[2])
		return nil
	})))

	store := must(tollgate.RegisterStoreWithResponse(ctx, "auth0|1", Registration{Name: new("Dates & Co")}))
	fmt.Println(store.StatusCode(), store.JSON201.Subscriptions[0].Plan.Code)

	ask := Ask{Action: new("send_message"), Amount: new(int64(50))}
	granted := must(tollgate.ConsumeWithResponse(ctx, "auth0|1", &ConsumeParams{IdempotencyKey: new("first")}, ask))
	fmt.Println(granted.StatusCode(), granted.JSON200.Usage[0].Current, "of", *granted.JSON200.Usage[0].Limit)

	refused := must(tollgate.ConsumeWithResponse(ctx, "auth0|1", nil, ask))
	problem := refused.ApplicationproblemJSONDefault
	fmt.Println(refused.StatusCode(), problem.Code, problem.Context.PrimaryUpgrade.Code)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
