// Command floor is the Lambda whose cold start and memory the guard's are compared with.
package main

import (
	"context"
	"log"
	"os"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-sdk-go-v2/config"

	"github.com/tollgate-billing/tollgate/internal/checks/bench/baseline"
)

func main() {
	aws, err := config.LoadDefaultConfig(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	lambda.Start(baseline.New(aws, os.Getenv("TOLLGATE_TABLE")).Floor)
}
