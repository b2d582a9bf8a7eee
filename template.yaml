AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Tollgate, subscriptions, entitlements and hard quotas

Parameters:
  Origins:
    Type: String
    Default: ""
    Description: Origins that may call from a browser and that a return_url may point to, separated by commas.
    AllowedPattern: ^(https?://[a-z0-9.-]+(:[0-9]+)?(,https?://[a-z0-9.-]+(:[0-9]+)?)*)?$
    ConstraintDescription: must look like https://app.example.com,https://admin.example.com with no space, path or wildcard
  PublicUrl:
    Type: String
    Default: ""
    Description: >-
      Your own domain for the API, used in links and given to gateways. Empty uses the API's own address.
      One integrator reports that QiCard wants both the return URL and the webhook URL on the merchant's own domain.
    AllowedPattern: ^(https://[a-z0-9.-]+)?$
    ConstraintDescription: must look like https://billing.example.com with no path or trailing slash
  MailFrom:
    Type: String
    Default: ""
    Description: The sender's address, verified in SES in this Region. Empty turns email off.
    AllowedPattern: ^([^\s@<>"]+@[^\s@<>"]+)?$
    ConstraintDescription: must be a bare address; the name goes in MailFromName
  MailFromName:
    Type: String
    Default: ""
    Description: The name shown beside MailFrom.
    AllowedPattern: ^[^"\\]*$
    ConstraintDescription: must hold no double quote or backslash
  OidcIssuer:
    Type: String
    Default: ""
    Description: The issuer of your own OIDC tokens. Empty accepts only Tollgate's keys and tokens.
    AllowedPattern: ^(https://\S+)?$
    ConstraintDescription: must be an https URL
  OidcAudience:
    Type: String
    Default: ""
    Description: The aud claim that an OIDC token must carry.
  OidcStoreClaim:
    Type: String
    Default: store_id
    MinLength: 1
    Description: The claim that names the store.
  OidcRoleClaim:
    Type: String
    Default: role
    MinLength: 1
    Description: The claim that names the role.
  AlarmEmail:
    Type: String
    Default: ""
    Description: An address to subscribe to the alarms.
    AllowedPattern: ^([^\s@]+@[^\s@]+)?$
    ConstraintDescription: must be one email address
  AlarmTopicArn:
    Type: String
    Default: ""
    Description: An SNS topic of yours for the alarms. Empty creates one.
    AllowedPattern: ^(arn:[a-z-]+:sns:\S+)?$
    ConstraintDescription: must be the ARN of an SNS topic
  GuardRateLimit:
    Type: Number
    Default: 2000
    MinValue: 1
    Description: Requests a second to the guard API, and again to OFREP.
  GuardBurstLimit:
    Type: Number
    Default: 1250
    MinValue: 1
    Description: The burst allowed above GuardRateLimit. The account's quota is 1250 in some Regions, and 5000 in the rest.
  RateLimit:
    Type: Number
    Default: 100
    MinValue: 1
    Description: Requests a second to each other route.
  BurstLimit:
    Type: Number
    Default: 200
    MinValue: 1
    Description: The burst allowed above RateLimit.
  NotifierConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: The most notifiers that run at once, reserved out of the account's Lambda concurrency. 0 sets no cap.
  ExistingTableName:
    Type: String
    Default: ""
    Description: A table in this account and Region, such as a restored one, to use in place of the stack's own, which is kept.
    AllowedPattern: ^([A-Za-z0-9_.-]{3,255})?$
    ConstraintDescription: must be a table's name, not its ARN
  ScheduleState:
    Type: String
    Default: ENABLED
    AllowedValues: [ENABLED, DISABLED]
    Description: DISABLED stops the sweeper's schedules, and so every renewal charge, as while a restored table is checked.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 7, 14, 30, 60, 90, 180, 365, 731, 1827, 3653]
    Description: How long logs are kept.

Rules:
  OidcNeedsAudience:
    RuleCondition: !Not [!Equals [!Ref OidcIssuer, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref OidcAudience, ""]]
        AssertDescription: OidcAudience is required with OidcIssuer, or tokens made for other applications would pass.

Conditions:
  HasOrigins: !Not [!Equals [!Ref Origins, ""]]
  HasPublicUrl: !Not [!Equals [!Ref PublicUrl, ""]]
  HasMailFrom: !Not [!Equals [!Ref MailFrom, ""]]
  HasMailFromName: !And [!Condition HasMailFrom, !Not [!Equals [!Ref MailFromName, ""]]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasExistingTable: !Not [!Equals [!Ref ExistingTableName, ""]]
  CapsNotifier: !Not [!Equals [!Ref NotifierConcurrency, "0"]]
  NeedsAlarmTopic: !Equals [!Ref AlarmTopicArn, ""]

Globals:
  Function:
    CodeUri: .
    Handler: bootstrap
    Runtime: provided.al2023
    Architectures: [arm64]
    MemorySize: 512
    Timeout: 29
    LoggingConfig:
      LogFormat: JSON
      LogGroup: !Ref FunctionLogs
    Environment:
      Variables:
        TOLLGATE_STACK: !Ref AWS::StackName
        TOLLGATE_TABLE: !If [HasExistingTable, !Ref ExistingTableName, !Ref Table]
        TOLLGATE_BUS: !Ref Bus
        TOLLGATE_PUBLIC_URL: !If [HasPublicUrl, !Ref PublicUrl, !GetAtt Api.ApiEndpoint]
        TOLLGATE_ORIGINS: !Ref Origins
        TOLLGATE_SIGNING_SECRET: !Ref SigningSecret
        TOLLGATE_GATEWAY_SECRET: !Ref GatewaySecret
        TOLLGATE_MAIL_FROM: !If [HasMailFromName, !Sub '"${MailFromName}" <${MailFrom}>', !Ref MailFrom]
        TOLLGATE_OIDC_ISSUER: !Ref OidcIssuer
        TOLLGATE_OIDC_AUDIENCE: !Ref OidcAudience
        TOLLGATE_OIDC_STORE_CLAIM: !Ref OidcStoreClaim
        TOLLGATE_OIDC_ROLE_CLAIM: !Ref OidcRoleClaim
        # Empty on AWS. It is here because sam local overrides only the variables that are declared.
        AWS_ENDPOINT_URL: ""

Resources:

  # The HTTP API. Plain resources, unlike SAM's HttpApi events, let the functions know its address without a cycle.
  # sam local finds the routes only if Api comes first and their functions have no FunctionName.

  Api:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP
      CorsConfiguration: !If
        - HasOrigins
        - AllowOrigins: !Split [",", !Ref Origins]
          AllowMethods: [GET, POST, PUT, PATCH, DELETE]
          AllowHeaders: [authorization, content-type, idempotency-key, if-match]
          ExposeHeaders: [etag, link, retry-after, x-request-id]
          MaxAge: 3600
        - !Ref AWS::NoValue

  Stage:
    Type: AWS::ApiGatewayV2::Stage
    DependsOn: [GuardRoute, OfrepRoute]
    Properties:
      ApiId: !Ref Api
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref RateLimit
        ThrottlingBurstLimit: !Ref BurstLimit
      RouteSettings:
        ANY /api/v1/guard/{proxy+}:
          ThrottlingRateLimit: !Ref GuardRateLimit
          ThrottlingBurstLimit: !Ref GuardBurstLimit
        ANY /ofrep/{proxy+}:
          ThrottlingRateLimit: !Ref GuardRateLimit
          ThrottlingBurstLimit: !Ref GuardBurstLimit
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        # No query string: sign-in links carry a token there.
        Format: >-
          {"request_id":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp",
          "method":"$context.httpMethod","path":"$context.path","status":"$context.status",
          "latency_ms":"$context.responseLatency","error":"$context.integrationErrorMessage"}

  # guard

  GuardFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: Allows, refuses and counts operations
      Policies:
        - !Ref UseLedger
        - !Ref DenyKeyAndCatalogWrites
        - !Ref ReadSigningSecret

  GuardPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref GuardFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  GuardIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${GuardFunction.Arn}/invocations
      PayloadFormatVersion: "2.0"

  GuardRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /api/v1/guard/{proxy+}
      Target: !Sub integrations/${GuardIntegration}

  OfrepRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /ofrep/{proxy+}
      Target: !Sub integrations/${GuardIntegration}

  # store

  StoreFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: The store API, and all that needs no credential
      Policies:
        - !Ref UseLedger
        - !Ref DenyKeyAndCatalogWrites
        - !Ref ReadSigningSecret
        - !Ref ReadGatewaySecret

  StorePermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref StoreFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  StoreIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${StoreFunction.Arn}/invocations
      PayloadFormatVersion: "2.0"

  DefaultRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: $default
      Target: !Sub integrations/${StoreIntegration}

  # admin

  AdminFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: The admin API
      MemorySize: 1024
      Policies:
        - !Ref UseLedger
        - !Ref ReadSigningSecret
        - !Ref ReadGatewaySecret

  AdminPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref AdminFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  AdminIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${AdminFunction.Arn}/invocations
      PayloadFormatVersion: "2.0"

  AdminRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /api/v1/admin/{proxy+}
      Target: !Sub integrations/${AdminIntegration}

  # webhooks

  WebhooksFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: Notifications from payment gateways
      Policies:
        - !Ref UseLedger
        - !Ref DenyKeyAndCatalogWrites
        - !Ref ReadGatewaySecret

  WebhooksPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref WebhooksFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  WebhooksIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${WebhooksFunction.Arn}/invocations
      PayloadFormatVersion: "2.0"

  WebhooksRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /api/v1/payments/{proxy+}
      Target: !Sub integrations/${WebhooksIntegration}

  # portal

  PortalFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: Billing pages, admin console and widgets
      Policies:
        - !Ref UseLedger
        - !Ref ReadSigningSecret
        - !Ref ReadGatewaySecret

  PortalPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref PortalFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  PortalIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${PortalFunction.Arn}/invocations
      PayloadFormatVersion: "2.0"

  BillingRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /billing
      Target: !Sub integrations/${PortalIntegration}

  BillingPagesRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /billing/{proxy+}
      Target: !Sub integrations/${PortalIntegration}

  ConsoleRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /console
      Target: !Sub integrations/${PortalIntegration}

  ConsolePagesRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /console/{proxy+}
      Target: !Sub integrations/${PortalIntegration}

  AssetsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /assets/{proxy+}
      Target: !Sub integrations/${PortalIntegration}

  WidgetsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref Api
      RouteKey: ANY /widgets.js
      Target: !Sub integrations/${PortalIntegration}

  # sweeper

  SweeperFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      FunctionName: !Sub ${AWS::StackName}-sweeper
      Description: All that is due, the daily snapshot and the weekly clean-up
      MemorySize: 1024
      Timeout: 300
      # Lambda would drop about the 16th invocation of a long job. The sweeper bounds the chain itself.
      RecursiveLoop: Allow
      Policies:
        - !Ref UseLedger
        - !Ref DenyKeyAndCatalogWrites
        - !Ref ReadSigningSecret
        - !Ref ReadGatewaySecret
        - !Ref SendMail
        - Statement:
            - Sid: HandOnBacklog
              Effect: Allow
              Action: [lambda:InvokeFunction]
              Resource:
                - !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-sweeper
      EventInvokeConfig:
        MaximumEventAgeInSeconds: 3600
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt SweeperDeadLetters.Arn
      # Without OmitName, SAM names a schedule by its logical id, which a second stack in the Region could not have too.
      Events:
        Due:
          Type: ScheduleV2
          Properties:
            OmitName: true
            State: !Ref ScheduleState
            ScheduleExpression: rate(1 minute)
            Input: '{"job":"due"}'
            DeadLetterConfig:
              Arn: !GetAtt SweeperDeadLetters.Arn
        Snapshot:
          Type: ScheduleV2
          Properties:
            OmitName: true
            State: !Ref ScheduleState
            ScheduleExpression: cron(5 0 * * ? *)
            Input: '{"job":"snapshot"}'
            DeadLetterConfig:
              Arn: !GetAtt SweeperDeadLetters.Arn
        Cleanup:
          Type: ScheduleV2
          Properties:
            OmitName: true
            State: !Ref ScheduleState
            ScheduleExpression: cron(0 3 ? * SUN *)
            Input: '{"job":"cleanup"}'
            DeadLetterConfig:
              Arn: !GetAtt SweeperDeadLetters.Arn

  SweeperDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600 # 14 days, the most that SQS allows
      SqsManagedSseEnabled: true

  # notifier

  NotifierFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      FunctionName: !Sub ${AWS::StackName}-notifier
      Description: Email and outgoing webhooks
      Timeout: 120
      ReservedConcurrentExecutions: !If [CapsNotifier, !Ref NotifierConcurrency, !Ref AWS::NoValue]
      Policies:
        - !Ref UseLedger
        - !Ref DenyKeyAndCatalogWrites
        - !Ref ReadSigningSecret
        - !Ref SendMail
      EventInvokeConfig:
        DestinationConfig:
          OnFailure:
            Type: SQS
            Destination: !GetAtt NotifierDeadLetters.Arn
      Events:
        Events:
          Type: EventBridgeRule
          Properties:
            EventBusName: !Ref Bus
            Pattern:
              source: [tollgate]
            DeadLetterConfig:
              Arn: !GetAtt NotifierDeadLetters.Arn

  NotifierDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600 # 14 days, the most that SQS allows
      SqsManagedSseEnabled: true

  NotifierDeadLettersPolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref NotifierDeadLetters]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal:
              Service: events.amazonaws.com
            Action: [sqs:SendMessage]
            Resource: [!GetAtt NotifierDeadLetters.Arn]
            Condition:
              ArnEquals:
                aws:SourceArn: !GetAtt NotifierFunctionEvents.Arn

  # State

  # It has no condition. With one, setting ExistingTableName would drop it from the stack, and clearing that would make an empty one.
  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: due_pk, AttributeType: S}
        - {AttributeName: due_sk, AttributeType: S}
        - {AttributeName: list_pk, AttributeType: S}
        - {AttributeName: list_sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: due
          KeySchema:
            - {AttributeName: due_pk, KeyType: HASH}
            - {AttributeName: due_sk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: list
          KeySchema:
            - {AttributeName: list_pk, KeyType: HASH}
            - {AttributeName: list_sk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  Bus:
    Type: AWS::Events::EventBus
    Properties:
      Name: !Ref AWS::StackName

  # Editing GenerateSecretString makes a new seed, which voids all that the old one signed.
  SigningSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: The seed of Tollgate's signing key
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  # The template gives it no value, so no update of the stack can overwrite yours.
  GatewaySecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: Credentials of Tollgate's payment gateways, as a JSON object

  FunctionLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # Permissions. Each function has a role of its own, made of those that it lists.

  UseLedger:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - dynamodb:BatchGetItem
              - dynamodb:ConditionCheckItem
              - dynamodb:DeleteItem
              - dynamodb:GetItem
              - dynamodb:PutItem
              - dynamodb:Query
              - dynamodb:UpdateItem
            Resource:
              - !If
                - HasExistingTable
                - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}
                - !GetAtt Table.Arn
          - Effect: Allow
            Action: [dynamodb:Query]
            Resource:
              - !If
                - HasExistingTable
                - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}/index/*
                - !Sub ${Table.Arn}/index/*
          - Effect: Allow
            Action: [events:PutEvents]
            Resource: [!GetAtt Bus.Arn]

  DenyKeyAndCatalogWrites:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Action: [dynamodb:DeleteItem, dynamodb:PutItem, dynamodb:UpdateItem]
            Resource:
              - !If
                - HasExistingTable
                - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}
                - !GetAtt Table.Arn
            Condition:
              ForAnyValue:StringLike:
                dynamodb:LeadingKeys: ["APIKEY#*", CATALOG]

  ReadSigningSecret:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [secretsmanager:GetSecretValue]
            Resource: [!Ref SigningSecret]

  ReadGatewaySecret:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [secretsmanager:GetSecretValue]
            Resource: [!Ref GatewaySecret]

  SendMail:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [ses:SendEmail]
            Resource:
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
            Condition:
              StringEquals:
                ses:FromAddress: [!Ref MailFrom]

  # Alarms. docs/runbook.md says what to do about each.

  AlarmTopic:
    Type: AWS::SNS::Topic
    Condition: NeedsAlarmTopic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties:
      TopicArn: !If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]
      Protocol: email
      Endpoint: !Ref AlarmEmail

  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-server-errors
      AlarmDescription: Five or more requests got a 5xx in five minutes, from a handler or from a crash, timeout or throttle.
      Metrics:
        - {Id: result, Expression: "MAX([handlers, api])"}
        - Id: handlers
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: Tollgate
              MetricName: ServerErrors
              Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
            Stat: Sum
            Period: 300
        - Id: api
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/ApiGateway
              MetricName: 5xx
              Dimensions: [{Name: ApiId, Value: !Ref Api}]
            Stat: Sum
            Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  JobErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-job-errors
      AlarmDescription: The sweeper or the notifier failed three or more times in five minutes.
      Metrics:
        - {Id: result, Expression: "SUM([sweeper, notifier])"}
        - Id: sweeper
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{Name: FunctionName, Value: !Ref SweeperFunction}]
            Stat: Sum
            Period: 300
        - Id: notifier
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Errors
              Dimensions: [{Name: FunctionName, Value: !Ref NotifierFunction}]
            Stat: Sum
            Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  # The notifier is left out: its events wait, and a cap throttles it on purpose.
  ThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-throttles
      AlarmDescription: Lambda had no concurrency left for a request or a sweep.
      Metrics:
        - {Id: result, Expression: "SUM([guard, store, admin, webhooks, portal, sweeper])"}
        - Id: guard
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref GuardFunction}]
            Stat: Sum
            Period: 300
        - Id: store
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref StoreFunction}]
            Stat: Sum
            Period: 300
        - Id: admin
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref AdminFunction}]
            Stat: Sum
            Period: 300
        - Id: webhooks
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref WebhooksFunction}]
            Stat: Sum
            Period: 300
        - Id: portal
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref PortalFunction}]
            Stat: Sum
            Period: 300
        - Id: sweeper
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref SweeperFunction}]
            Stat: Sum
            Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  SweepLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sweep-lag
      AlarmDescription: Due work has been running five minutes late or more, for a quarter of an hour.
      Namespace: Tollgate
      MetricName: SweepLagSeconds
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Maximum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 300
      EvaluationPeriods: 3
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  SweepStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sweep-stopped
      AlarmDescription: No sweep has finished for a quarter of an hour.
      Namespace: Tollgate
      MetricName: SweepLagSeconds
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: SampleCount
      Period: 300
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      EvaluationPeriods: 3
      TreatMissingData: breaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  SweepFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sweep-failures
      AlarmDescription: Due work failed and was put off, in three of the last twelve five-minute periods.
      Namespace: Tollgate
      MetricName: SweepFailures
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 12
      DatapointsToAlarm: 3
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  PaymentsMismatchedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-payments-mismatched
      AlarmDescription: A gateway took an amount or currency other than the one asked for.
      Namespace: Tollgate
      MetricName: PaymentsMismatched
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  ChargesUnresolvedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-charges-unresolved
      AlarmDescription: A gateway cannot say whether a card was charged, so an admin must.
      Namespace: Tollgate
      MetricName: ChargesUnresolved
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  CustomersMissingAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-customers-missing
      AlarmDescription: Stripe does not know a customer whose card is due to be charged. Its key may be for the wrong mode or account.
      Namespace: Tollgate
      MetricName: GatewayCustomerMissing
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  MailBouncesAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasMailFrom
    Properties:
      AlarmName: !Sub ${AWS::StackName}-mail-bounces
      AlarmDescription: 5% of the account's email bounces. AWS reviews a sender at that rate, and may pause it at 10%.
      Namespace: AWS/SES
      MetricName: Reputation.BounceRate
      Statistic: Maximum
      Period: 3600
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 0.05
      EvaluationPeriods: 1
      TreatMissingData: ignore
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  MailComplaintsAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasMailFrom
    Properties:
      AlarmName: !Sub ${AWS::StackName}-mail-complaints
      AlarmDescription: 0.1% of the account's email is reported as spam. AWS reviews a sender at that rate, and may pause it at 0.5%.
      Namespace: AWS/SES
      MetricName: Reputation.ComplaintRate
      Statistic: Maximum
      Period: 3600
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 0.001
      EvaluationPeriods: 1
      TreatMissingData: ignore
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-dead-letters
      AlarmDescription: An event or a scheduled job was given up on, and waits in a dead-letter queue.
      Metrics:
        - {Id: result, Expression: "SUM([sweeper, notifier])"}
        - Id: sweeper
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt SweeperDeadLetters.QueueName}]
            Stat: Maximum
            Period: 300
        - Id: notifier
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt NotifierDeadLetters.QueueName}]
            Stat: Maximum
            Period: 300
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      AlarmActions: [!If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]]

Outputs:
  ApiUrl:
    Description: The API's own address
    Value: !GetAtt Api.ApiEndpoint
  ApiId:
    Description: For mapping a domain of your own
    Value: !Ref Api
  TableName:
    Description: The table in use, for the first admin key and for backups
    Value: !If [HasExistingTable, !Ref ExistingTableName, !Ref Table]
  BusName:
    Description: The bus that carries every event
    Value: !Ref Bus
  GatewaySecretArn:
    Description: Where the gateways' credentials go
    Value: !Ref GatewaySecret
  SigningSecretArn:
    Description: The seed of the signing key
    Value: !Ref SigningSecret
  AlarmTopicArn:
    Description: Where alarms are sent
    Value: !If [NeedsAlarmTopic, !Ref AlarmTopic, !Ref AlarmTopicArn]
  FunctionLogGroup:
    Description: The logs of all functions
    Value: !Ref FunctionLogs
  AccessLogGroup:
    Description: One line for each request
    Value: !Ref AccessLogs
  SweeperDeadLettersUrl:
    Description: Scheduled jobs that were given up on
    Value: !Ref SweeperDeadLetters
  NotifierDeadLettersUrl:
    Description: Events that were given up on
    Value: !Ref NotifierDeadLetters
