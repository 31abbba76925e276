AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: FitAiid's sign-up and account service

# A value that the function cannot read is refused here, where a deploy can still stop. The lengths
# together fit Lambda's 4 KB of variables, in a stack whose name has up to 30 characters.
# tests/fixtures/settings.json holds both to the same examples.
Parameters:
  DomainName:
    Type: String
    Default: ""
    MaxLength: 135
    Description: Your own name for the API and its page, such as api.fitaiid.com. It needs CertificateArn.
    AllowedPattern: ^(([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z][a-z0-9-]*[a-z0-9])?$
    ConstraintDescription: must be empty, or a lowercase host name without https:// or a path
  CertificateArn:
    Type: String
    Default: ""
    Description: An issued ACM certificate for DomainName, in the stack's region.
    AllowedPattern: ^(arn:[\w-]+:acm:[\w-]+:\d{12}:certificate/[\w-]+)?$
    ConstraintDescription: must be empty, or the whole ARN of a certificate in ACM
  MailFrom:
    Type: String
    Default: ""
    MaxLength: 100
    Description: A sender verified in SES, as a bare address. Without one the mail routes answer 503.
    AllowedPattern: &address "\
      ^((?=.{1,100}$)(?!.*=\\?)\
      [A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+(\\.[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+)*@\
      ([A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?\\.)+(?!\\d+$)[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?)?$"
    ConstraintDescription: must be empty, or a bare ASCII address such as hola@example.com
  SupportEmail:
    Type: String
    Default: ""
    MaxLength: 100
    Description: Where people reach support. Notices give it, and replies to any mail go there.
    AllowedPattern: *address
    ConstraintDescription: must be empty, or a bare ASCII address such as soporte@example.com
  AccountUrl:
    Type: String
    Default: ""
    MaxLength: 150
    Description: Only if you host a copy of "Mi cuenta" elsewhere. Mails then link to that copy.
    AllowedPattern: &page ^(https://[\w.-]+(:\d+)?([/?#][!#-;=?-_a-~]*)?)?$
    ConstraintDescription: must be empty, or an https URL of at most 150 ASCII characters, without a user name or password
  AppUrl:
    Type: String
    Default: ""
    MaxLength: 80
    Description: Your app. "Mi cuenta" links to it after a sign-up.
    AllowedPattern: *page
    ConstraintDescription: must be empty, or an https URL of at most 80 ASCII characters, without a user name or password
  TermsVersion:
    Type: String
    Default: ""
    MaxLength: 40
    Description: The version of your terms, such as 2027-01. It turns consent on, and needs TermsUrl.
    AllowedPattern: ^[\w.-]{0,40}$
    ConstraintDescription: must be empty, or up to 40 letters, digits, dots or dashes
  TermsUrl:
    Type: String
    Default: ""
    MaxLength: 150
    Description: Where people read that version.
    AllowedPattern: *page
    ConstraintDescription: must be empty, or an https URL of at most 150 ASCII characters, without a user name or password
  CorsOrigins:
    Type: String
    Default: "*"
    MaxLength: 400
    Description: Comma-separated origins, or *.
    AllowedPattern: "\
      ^\\s*\\*\\s*$|^[\\s,]*([A-Za-z][A-Za-z0-9+.-]{0,30}://\
      (\\[([0-9A-Fa-f]{0,4}:){2,7}[0-9A-Fa-f]{0,4}\\]|[\\w.-]+)(:\\d+)?/*\\s*(,[\\s,]*|$))*$"
    ConstraintDescription: must be * or comma-separated origins such as https://app.example.com, without a path, in at most 400 characters
  GoogleClientIds:
    Type: String
    Default: ""
    MaxLength: 400
    Description: Comma-separated OAuth client ids whose Google ID tokens are accepted.
    AllowedPattern: &ids ^[\w\s.,:-]*$
    ConstraintDescription: must be comma-separated ids, in at most 400 characters
  FirebaseProjectId:
    Type: String
    Default: ""
    MaxLength: 40
    Description: The Firebase project whose ID tokens are accepted.
    AllowedPattern: *ids
    ConstraintDescription: must be a project's id, of at most 40 characters
  JwtExpire:
    Type: String
    Default: 30d
    MaxLength: 20
    Description: How long a token lasts.
    # Each unit's digits keep it between 1s and 10y.
    AllowedPattern: "\
      ^\\s*([1-9]\\d{0,7} ?(s|secs?|seconds?)?|[1-9]\\d{0,5} ?(m|mins?|minutes?)|[1-9]\\d{0,3} ?(h|hrs?|hours?)|\
      ([1-9]\\d{0,2}|[12]\\d{3}|3[0-5]\\d\\d|36[0-4]\\d|365[0-3]) ?(d|days?)|[1-9]\\d? ?(w|weeks?|M|months?)|\
      ([1-9]|10) ?(y|years?))?\\s*$"
    ConstraintDescription: must be one whole number and its unit, from 1s to 10y, such as 30d, 12h or 900s
  BcryptCost:
    Type: String
    Default: "12"
    MaxLength: 5
    AllowedPattern: ^\s*\+?0*1[0-5]\s*$
    ConstraintDescription: must be a whole number from 10 to 15
    Description: Each step doubles the time of a hash.
  MemorySize:
    Type: Number
    Default: 1769
    MinValue: 256
    MaxValue: 10240
    Description: The function's megabytes. 1769 is one full vCPU. Some new AWS accounts allow only 512.
  TrustClientRole:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: Unsafe. Lets anyone register as an admin.
  TrustClientProvider:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: Unsafe. Lets anyone claim a Google account without an ID token.
  RateLimitPerIp:
    Type: String
    Default: "100"
    MaxLength: 12
    AllowedPattern: ^\s*\+?\d{1,9}\s*$
    ConstraintDescription: must be a whole number of up to 9 digits, or 0 for no limit
    Description: One caller's calls to the POST routes under /api/auth per 15 minutes; 0 for no limit.
  SignupsClosed:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: true refuses every sign-up but an admin's. Login and all else go on.
  BlockedEmailDomains:
    Type: String
    Default: ""
    MaxLength: 1600
    AllowedPattern: "\
      ^(?=[\\x00-\\x7f]{0,1600}$|[\\s\\S]{0,400}$)[\\s,]*(@?([^\\x00-/:-@\\[-`{-\\x7f]+(-+[^\\x00-/:-@\\[-`{-\\x7f]+)*\\.)+(?!\\d+\\s*(,|$))\
      [^\\x00-/:-@\\[-`{-\\x7f]+(-+[^\\x00-/:-@\\[-`{-\\x7f]+)*\\s*(,[\\s,]*|$))*$"
    ConstraintDescription: must be empty, or comma-separated domains such as example.com, in at most 1600 characters, or 400 if any is not ASCII
    Description: Comma-separated mail domains at which no account may get an address. Subdomains count.
  SignupsPerHourAlarm:
    Type: Number
    Default: 300
    MinValue: 1
    Description: More sign-ups and registration codes than this in an hour raise an alarm.
  CaptchaSecretArn:
    Type: String
    Default: ""
    MaxLength: 200
    AllowedPattern: ^(arn:[\w-]+:secretsmanager:[\w-]+:\d{12}:secret:[\w/+=.@-]+-\w{6})?$
    ConstraintDescription: must be empty, or the whole ARN of a secret in Secrets Manager
    Description: A secret that holds a Turnstile widget's secret key. It turns the CAPTCHA on.
  CaptchaSiteKey:
    Type: String
    Default: ""
    MaxLength: 32
    AllowedPattern: ^[\w-]{0,32}$
    ConstraintDescription: must be empty, or the widget's site key. Its secret key is longer, and must stay secret
    Description: That widget's site key, with which "Mi cuenta" shows it.
  CheckBreachedPasswords:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: true refuses new passwords that Pwned Passwords lists.
  RequireAdminTwoStep:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: true gives an admin an admin's powers only while their two-factor authentication is on.
  WebhookUrl:
    Type: String
    Default: ""
    MaxLength: 2000
    AllowedPattern: ^((https://([\w.~!$&'()*+,;=:%-]+@)?[\w.-]+|http://(127\.0\.0\.1|localhost))(:\d+)?([/?][!#-;=?-_a-~]*)?)?$
    ConstraintDescription: must be empty, or an https URL in ASCII
    Description: The receiver of account events. A user:password@ in it is not kept secret.
  WebhookConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: Concurrency to reserve for delivering events, and its limit; 0 reserves none.
  ThrottleRate:
    Type: Number
    Default: 25
    MinValue: 1
    Description: Requests per second, shared by all callers.
  ThrottleBurst:
    Type: Number
    Default: 50
    MinValue: 1
    Description: Requests in one burst, shared by all callers.
  DailyQuota:
    Type: Number
    Default: 100000
    MinValue: 1
    Description: Requests per day with the clients' API key. Counted only when the key is required.
  RequireApiKey:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: true to require the usage plan's key; false for a public API.
  AlarmEmail:
    Type: String
    Default: ""
    Description: Where alarms are mailed, if anywhere.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [7, 14, 30, 60, 90, 180, 365]
    Description: How long logs are kept.

Rules:
  DomainNeedsItsCertificate:
    Assertions:
      - Assert: !Or
          - !And [!Equals [!Ref DomainName, ""], !Equals [!Ref CertificateArn, ""]]
          - !And [!Not [!Equals [!Ref DomainName, ""]], !Not [!Equals [!Ref CertificateArn, ""]]]
        AssertDescription: Set both DomainName and CertificateArn, or neither.
  TermsNeedTheirUrl:
    Assertions:
      - Assert: !Or [!Equals [!Ref TermsVersion, ""], !Not [!Equals [!Ref TermsUrl, ""]]]
        AssertDescription: TermsVersion needs TermsUrl, where people read the terms.

Conditions:
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasAccountUrl: !Not [!Equals [!Ref AccountUrl, ""]]
  SendsMail: !Not [!Equals [!Ref MailFrom, ""]]
  RequiresApiKey: !Equals [!Ref RequireApiKey, "true"]
  ChecksBots: !Not [!Equals [!Ref CaptchaSecretArn, ""]]
  SendsEvents: !Not [!Equals [!Ref WebhookUrl, ""]]
  ReservesForEvents: !Not [!Equals [!Ref WebhookConcurrency, 0]]
  MailsAlarms: !Not [!Equals [!Ref AlarmEmail, ""]]

Resources:
  Api:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Ref AWS::StackName
      StageName: prod
      # An edge endpoint may hide the caller's address.
      EndpointConfiguration: {Type: REGIONAL}
      # The default policy accepts TLS 1.0. This one needs the access mode beside it.
      SecurityPolicy: &tls SecurityPolicy_TLS13_1_2_PFS_PQ_2025_09
      EndpointAccessMode: BASIC
      # Without this SAM adds a second stage, named Stage, that has no throttle.
      OpenApiVersion: 3.0.1
      AlwaysDeploy: true
      # Bodies reach the function as bytes, so it can honour their charset.
      BinaryMediaTypes: ["*~1*"]
      # A usage plan meters only calls with a key; the stage's throttle holds for the rest.
      MethodSettings:
        - ResourcePath: /*
          HttpMethod: "*"
          ThrottlingRateLimit: !Ref ThrottleRate
          ThrottlingBurstLimit: !Ref ThrottleBurst
      # Written out because SAM's own ApiKeyRequired reads "false", and any !If, as on. The function
      # routes for itself, so a new route needs nothing here. The stage throttles each method apart,
      # which gives register, login and the page a bucket of their own.
      DefinitionBody:
        openapi: 3.0.1
        info: {title: !Ref AWS::StackName, version: "1.0"}
        components:
          securitySchemes:
            api_key: {type: apiKey, name: x-api-key, in: header}
        paths:
          /api/auth/register: &methods
            x-amazon-apigateway-any-method:
              security: !If [RequiresApiKey, [{api_key: []}], []]
              responses: {}
              x-amazon-apigateway-integration: &function
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${Function.Arn}/invocations
            # A browser's preflight carries no API key.
            options: {responses: {}, x-amazon-apigateway-integration: *function}
          /api/auth/login: *methods
          /{proxy+}: *methods
          # A browser loads the page without a key. The function answers nothing else at these paths.
          /: &page_methods
            x-amazon-apigateway-any-method: {responses: {}, x-amazon-apigateway-integration: *function}
          /cuenta: *page_methods
          /cuenta/{file}: *page_methods
      Auth:
        UsagePlan:
          CreateUsagePlan: PER_API
          Throttle: {RateLimit: !Ref ThrottleRate, BurstLimit: !Ref ThrottleBurst}
          Quota: {Limit: !Ref DailyQuota, Period: DAY}
      # These cannot choose among origins and hold nothing private, so any origin may read them.
      # They have `data` since FitAiid's login page reads it first.
      # The defaults set no status: it would override their whole class.
      GatewayResponses:
        THROTTLED:
          ResponseParameters: &headers
            Headers:
              Access-Control-Allow-Origin: "'*'"
              Access-Control-Expose-Headers: "'X-Request-Id'"
              Cache-Control: "'no-store'"
              Content-Type: "'application/json; charset=utf-8'"
              X-Content-Type-Options: "'nosniff'"
              X-Request-Id: context.requestId
          ResponseTemplates:
            application/json: '{"success":false,"error":"Rate limit exceeded","message":"Demasiadas solicitudes. Vuelve a intentarlo en unos segundos","code":"RATE_LIMITED","data":{}}'
        QUOTA_EXCEEDED:
          ResponseParameters: *headers
          ResponseTemplates:
            application/json: '{"success":false,"error":"Rate limit exceeded","message":"Se agot\u00f3 la cuota diaria. Vuelve a intentarlo ma\u00f1ana","code":"RATE_LIMITED","data":{}}'
        INVALID_API_KEY:
          ResponseParameters: *headers
          ResponseTemplates:
            application/json: '{"success":false,"error":"Acceso denegado","message":"Env\u00eda una clave v\u00e1lida en la cabecera X-Api-Key","code":"INVALID_API_KEY","data":{}}'
        MISSING_AUTHENTICATION_TOKEN:
          StatusCode: 404
          ResponseParameters: *headers
          ResponseTemplates:
            application/json: '{"success":false,"error":"No encontrado","message":"Esta ruta no existe; consulta /api/openapi.json","code":"NOT_FOUND","data":{}}'
        DEFAULT_4XX:
          ResponseParameters: *headers
          ResponseTemplates:
            application/json: '{"success":false,"error":"Solicitud incorrecta","message":"La solicitud fue rechazada; revisa su ruta y sus cabeceras","code":"GATEWAY_REFUSED","data":{}}'
        DEFAULT_5XX:
          ResponseParameters: *headers
          ResponseTemplates:
            application/json: '{"success":false,"error":"Servicio no disponible","message":"El servicio no est\u00e1 disponible; vuelve a intentarlo en unos segundos","code":"SERVICE_UNAVAILABLE","data":{}}'

  # Written out because SAM's own Domain property cannot be optional.
  Domain:
    Type: AWS::ApiGateway::DomainName
    Condition: HasDomain
    Properties:
      DomainName: !Ref DomainName
      RegionalCertificateArn: !Ref CertificateArn
      EndpointConfiguration: {Types: [REGIONAL]}
      SecurityPolicy: *tls
      EndpointAccessMode: BASIC

  DomainMapping:
    Type: AWS::ApiGateway::BasePathMapping
    Condition: HasDomain
    Properties:
      DomainName: !Ref Domain
      RestApiId: !Ref Api
      Stage: !Ref Api.Stage

  # A backend asks about each active user every few seconds, which would soon spend the clients' quota.
  BackendKey:
    Type: AWS::ApiGateway::ApiKey
    Condition: RequiresApiKey
    Properties:
      Enabled: true

  BackendPlan:
    Type: AWS::ApiGateway::UsagePlan
    Condition: RequiresApiKey
    Properties:
      ApiStages: [{ApiId: !Ref Api, Stage: !Ref Api.Stage}]
      Throttle: {RateLimit: !Ref ThrottleRate, BurstLimit: !Ref ThrottleBurst}

  BackendPlanKey:
    Type: AWS::ApiGateway::UsagePlanKey
    Condition: RequiresApiKey
    # SAM makes that one. API Gateway can refuse two that are created at the same time.
    DependsOn: ApiUsagePlanKey
    Properties:
      KeyId: !Ref BackendKey
      KeyType: API_KEY
      UsagePlanId: !Ref BackendPlan

  # The pages' key is public, since the function hands it to every browser. It only meters them.
  # CloudFormation cannot read a generated key, so its value is the stack's own id.
  PageKey:
    Type: AWS::ApiGateway::ApiKey
    Condition: RequiresApiKey
    Properties:
      Enabled: true
      Value: &page_key !Join ["", !Split ["-", !Select [2, !Split ["/", !Ref AWS::StackId]]]]

  PagePlanKey:
    Type: AWS::ApiGateway::UsagePlanKey
    Condition: RequiresApiKey
    DependsOn: BackendPlanKey
    Properties:
      KeyId: !Ref PageKey
      KeyType: API_KEY
      UsagePlanId: !Ref ApiUsagePlan

  Function:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
    Properties:
      CodeUri: .
      Handler: bootstrap
      Runtime: provided.al2023
      Architectures: [x86_64]
      MemorySize: !Ref MemorySize
      Timeout: 10
      Role: !GetAtt FunctionRole.Arn
      LoggingConfig: &logging
        LogGroup: !Ref LogGroup
        LogFormat: JSON
        # Metric lines have no level and count as INFO.
        ApplicationLogLevel: INFO
        SystemLogLevel: INFO
      Environment:
        Variables:
          USERS_TABLE: !Ref UsersTable
          STATE_TABLE: !Ref StateTable
          JWT_SECRET_ARN: !Ref JwtSecret
          JWT_EXPIRE: !Ref JwtExpire
          BCRYPT_COST: !Ref BcryptCost
          CORS_ORIGINS: !Ref CorsOrigins
          GOOGLE_CLIENT_IDS: !Ref GoogleClientIds
          FIREBASE_PROJECT_ID: !Ref FirebaseProjectId
          TRUST_CLIENT_ROLE: !Ref TrustClientRole
          TRUST_CLIENT_PROVIDER: !Ref TrustClientProvider
          RATE_LIMIT_PER_IP: !Ref RateLimitPerIp
          SIGNUPS_CLOSED: !Ref SignupsClosed
          BLOCKED_EMAIL_DOMAINS: !Ref BlockedEmailDomains
          TERMS_VERSION: !Ref TermsVersion
          TERMS_URL: !Ref TermsUrl
          MAIL_FROM: !Ref MailFrom
          SUPPORT_EMAIL: !Ref SupportEmail
          # With neither, the function links to the gateway's address, which it finds in each event.
          ACCOUNT_URL: !If [HasAccountUrl, !Ref AccountUrl, !If [HasDomain, !Sub "https://${DomainName}/cuenta", ""]]
          APP_URL: !Ref AppUrl
          PAGE_KEY: !If [RequiresApiKey, *page_key, ""]
          CAPTCHA_SITE_KEY: !Ref CaptchaSiteKey
          REQUIRE_ADMIN_TWO_STEP: !Ref RequireAdminTwoStep
          CAPTCHA_SECRET_ARN: !Ref CaptchaSecretArn
          CHECK_BREACHED_PASSWORDS: !Ref CheckBreachedPasswords
          # Absent when deployed. `sam local` passes only the variables declared here.
          JWT_SECRET: !Ref AWS::NoValue
          AWS_ENDPOINT_URL_DYNAMODB: !Ref AWS::NoValue
      # Each lets the gateway invoke the function for one of the API's methods.
      Events:
        Register: {Type: Api, Properties: {RestApiId: !Ref Api, Method: ANY, Path: /api/auth/register}}
        RegisterCors: {Type: Api, Properties: {RestApiId: !Ref Api, Method: OPTIONS, Path: /api/auth/register}}
        Login: {Type: Api, Properties: {RestApiId: !Ref Api, Method: ANY, Path: /api/auth/login}}
        LoginCors: {Type: Api, Properties: {RestApiId: !Ref Api, Method: OPTIONS, Path: /api/auth/login}}
        Rest: {Type: Api, Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/{proxy+}"}}
        RestCors: {Type: Api, Properties: {RestApiId: !Ref Api, Method: OPTIONS, Path: "/{proxy+}"}}
        Root: {Type: Api, Properties: {RestApiId: !Ref Api, Method: ANY, Path: /}}
        Page: {Type: Api, Properties: {RestApiId: !Ref Api, Method: ANY, Path: /cuenta}}
        PageFiles: {Type: Api, Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/cuenta/{file}"}}

  FunctionRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: &lambda
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}
      Policies:
        - PolicyName: function
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem]
                Resource: [!GetAtt UsersTable.Arn, !GetAtt StateTable.Arn]
              # The admin's lists: of accounts, and of what waits for a code.
              - Effect: Allow
                Action: [dynamodb:Scan]
                Resource: [!GetAtt UsersTable.Arn, !GetAtt StateTable.Arn]
              - Effect: Allow
                Action: [dynamodb:Query]
                Resource: [!Sub "${UsersTable.Arn}/index/byId", !Sub "${UsersTable.Arn}/index/byGoogleId"]
              - Effect: Allow
                Action: [secretsmanager:GetSecretValue]
                Resource: [!Ref JwtSecret, !If [ChecksBots, !Ref CaptchaSecretArn, !Ref AWS::NoValue]]
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: [!GetAtt LogGroup.Arn]
              - !If
                - SendsMail
                # SES also authorises against a sandbox recipient's identity and a default
                # configuration set, so the sender is pinned by the condition instead.
                # It may authorise a mail with custom headers as a raw one.
                - Effect: Allow
                  Action: [ses:SendEmail, ses:SendRawEmail]
                  Resource:
                    - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
                    - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*
                  # SES documents this key as the bare address. The whole header is allowed too,
                  # so that no mail depends on that.
                  Condition: {StringEquals: {ses:FromAddress: [!Ref MailFrom, !Sub "FitAiid <${MailFrom}>"]}}
                - !Ref AWS::NoValue

  # The same binary as a function of its own, so that a slow receiver holds none of the API's
  # instances and trips none of its alarms. It runs once for each of the stream's shards.
  EventsFunction:
    Type: AWS::Serverless::Function
    Condition: SendsEvents
    Metadata:
      BuildMethod: rust-cargolambda
    Properties:
      CodeUri: .
      Handler: bootstrap
      Runtime: provided.al2023
      Architectures: [x86_64]
      MemorySize: 128
      Timeout: 90
      ReservedConcurrentExecutions: !If [ReservesForEvents, !Ref WebhookConcurrency, !Ref AWS::NoValue]
      Role: !GetAtt EventsRole.Arn
      LoggingConfig: *logging
      Environment:
        Variables:
          DELIVER_EVENTS: "true"
          USERS_TABLE: !Ref UsersTable
          WEBHOOK_URL: !Ref WebhookUrl
          WEBHOOK_SECRET_ARN: !Ref WebhookSecret

  # It retries until an hour before the stream drops a record, and then tells the alarm topic.
  # SNS gets only a batch's position, never its records, which hold hashes.
  EventsMapping:
    Type: AWS::Lambda::EventSourceMapping
    Condition: SendsEvents
    Properties:
      FunctionName: !Ref EventsFunction
      EventSourceArn: !GetAtt UsersTable.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 100
      FunctionResponseTypes: [ReportBatchItemFailures]
      MaximumRecordAgeInSeconds: 82800
      DestinationConfig: {OnFailure: {Destination: !Ref AlarmTopic}}

  EventsRole:
    Type: AWS::IAM::Role
    Condition: SendsEvents
    Properties:
      AssumeRolePolicyDocument: *lambda
      Policies:
        - PolicyName: events
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]
                Resource: [!GetAtt UsersTable.StreamArn]
              # This action has no resource of its own.
              - {Effect: Allow, Action: [dynamodb:ListStreams], Resource: ["*"]}
              - {Effect: Allow, Action: [dynamodb:GetItem], Resource: [!GetAtt UsersTable.Arn]}
              - {Effect: Allow, Action: [secretsmanager:GetSecretValue], Resource: [!Ref WebhookSecret]}
              - {Effect: Allow, Action: [sns:Publish], Resource: [!Ref AlarmTopic]}
              - {Effect: Allow, Action: [logs:CreateLogStream, logs:PutLogEvents], Resource: [!GetAtt LogGroup.Arn]}

  WebhookSecret:
    Type: AWS::SecretsManager::Secret
    Condition: SendsEvents
    Properties:
      Description: Signs FitAiid's account events
      # 64 letters and digits are the base64 of 48 bytes.
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  # DynamoDB encrypts every table under a key of its own. A KMS key may not exist in a new account.
  UsersTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      DeletionProtectionEnabled: true
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: email, AttributeType: S}
        - {AttributeName: googleId, AttributeType: S}
        - {AttributeName: id, AttributeType: S}
      KeySchema: [{AttributeName: email, KeyType: HASH}]
      GlobalSecondaryIndexes:
        - IndexName: byGoogleId
          KeySchema: [{AttributeName: googleId, KeyType: HASH}]
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: byId
          KeySchema: [{AttributeName: id, KeyType: HASH}]
          Projection: {ProjectionType: KEYS_ONLY}
      StreamSpecification: !If [SendsEvents, {StreamViewType: NEW_AND_OLD_IMAGES}, !Ref AWS::NoValue]
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  StateTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: key, AttributeType: S}]
      KeySchema: [{AttributeName: key, KeyType: HASH}]
      TimeToLiveSpecification: {AttributeName: expiresAt, Enabled: true}

  JwtSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: Signs FitAiid's tokens and keys its code digests
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  LogGroup:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: MailsAlarms
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail

  ServerErrorAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Requests are failing with 5xx. See docs/runbook.md#servererroralarm
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 5
      ComparisonOperator: GreaterThanOrEqualToThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  LambdaThrottleAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda is refusing invocations. See docs/runbook.md#lambdathrottlealarm
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref Function}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ClientErrorAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Most requests get 4xx. See docs/runbook.md#clienterroralarm
      # A few lone requests on a quiet stack say nothing.
      Metrics:
        - {Id: share, Expression: "IF(requests >= 20, errors / requests, 0)"}
        - &requests
          Id: requests
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/ApiGateway, MetricName: Count, Dimensions: &api [{Name: ApiName, Value: !Ref AWS::StackName}]}
            Stat: SampleCount
            Period: 300
        - Id: errors
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/ApiGateway, MetricName: 4XXError, Dimensions: *api}
            Stat: Sum
            Period: 300
      EvaluationPeriods: 3
      Threshold: 0.5
      ComparisonOperator: GreaterThanOrEqualToThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  LatencyAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: One request in twenty takes two seconds or more. See docs/runbook.md#latencyalarm
      Metrics:
        - {Id: slow, Expression: "IF(requests >= 20, latency, 0)"}
        - *requests
        - Id: latency
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/ApiGateway, MetricName: Latency, Dimensions: *api}
            Stat: p95
            Period: 300
      EvaluationPeriods: 2
      Threshold: 2000
      ComparisonOperator: GreaterThanOrEqualToThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  EventsBehindAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: SendsEvents
    Properties:
      AlarmDescription: Events are 15 minutes behind. See docs/runbook.md#eventsbehindalarm
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref EventsFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      Threshold: 900000
      ComparisonOperator: GreaterThanOrEqualToThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BounceAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: SendsMail
    Properties:
      AlarmDescription: Mail is bouncing. See docs/runbook.md#bouncealarm
      Namespace: AWS/SES
      MetricName: Reputation.BounceRate
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      Threshold: 0.04
      ComparisonOperator: GreaterThanOrEqualToThreshold
      TreatMissingData: ignore
      AlarmActions: [!Ref AlarmTopic]

  ComplaintAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: SendsMail
    Properties:
      AlarmDescription: Recipients report our mail as spam. See docs/runbook.md#complaintalarm
      Namespace: AWS/SES
      MetricName: Reputation.ComplaintRate
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 1
      Threshold: 0.0008
      ComparisonOperator: GreaterThanOrEqualToThreshold
      TreatMissingData: ignore
      AlarmActions: [!Ref AlarmTopic]

  SignupSurgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Unusually many people, or bots, are signing up. See docs/runbook.md#signupsurgealarm
      Namespace: FitAiid/Auth
      MetricName: SignupsAndCodes
      Dimensions: [{Name: FunctionName, Value: !Ref Function}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      Threshold: !Ref SignupsPerHourAlarm
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # It has no name, since names are shared by all of an account's stacks.
  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardBody: !Sub |
        {"start": "-P3D", "widgets": [
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Sign-ups", "region": "${AWS::Region}", "stat": "Sum", "period": 3600, "metrics": [
              ["FitAiid/Auth", "Signups", "FunctionName", "${Function}", "Method", "password", {"label": "password"}],
              ["FitAiid/Auth", "Signups", "FunctionName", "${Function}", "Method", "code", {"label": "code"}],
              ["FitAiid/Auth", "Signups", "FunctionName", "${Function}", "Method", "google", {"label": "google"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Registration codes", "region": "${AWS::Region}", "stat": "Sum", "period": 3600, "metrics": [
              ["FitAiid/Auth", "SignupCodes", "FunctionName", "${Function}", {"label": "mailed"}],
              ["FitAiid/Auth", "Signups", "FunctionName", "${Function}", "Method", "code", {"label": "entered"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Logins", "region": "${AWS::Region}", "stat": "Sum", "period": 3600, "metrics": [
              ["FitAiid/Auth", "Requests", "FunctionName", "${Function}", "Outcome", "login", {"label": "password"}],
              ["FitAiid/Auth", "Requests", "FunctionName", "${Function}", "Outcome", "googleLogin", {"label": "google"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "429s and 5xx", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
              ["FitAiid/Auth", "Requests", "FunctionName", "${Function}", "Outcome", "RATE_LIMITED", {"label": "RATE_LIMITED"}],
              ["FitAiid/Auth", "Requests", "FunctionName", "${Function}", "Outcome", "LOGIN_LOCKED", {"label": "LOGIN_LOCKED"}],
              ["FitAiid/Auth", "Requests", "FunctionName", "${Function}", "Outcome", "MAIL_LIMITED", {"label": "MAIL_LIMITED"}],
              ["FitAiid/Auth", "Requests", "FunctionName", "${Function}", "Outcome", "MAIL_UNAVAILABLE", {"label": "MAIL_UNAVAILABLE"}],
              ["AWS/ApiGateway", "4XXError", "ApiName", "${AWS::StackName}", {"label": "every 4xx, with the throttle's 429s"}],
              ["AWS/ApiGateway", "5XXError", "ApiName", "${AWS::StackName}", {"label": "every 5xx"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Latency in ms", "region": "${AWS::Region}", "stat": "p50", "period": 300, "metrics": [
              ["AWS/ApiGateway", "Latency", "ApiName", "${AWS::StackName}", {"label": "median"}],
              ["AWS/ApiGateway", "Latency", "ApiName", "${AWS::StackName}", {"label": "p95", "stat": "p95"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Bounce rate of the SES account", "region": "${AWS::Region}", "stat": "Maximum", "period": 3600, "metrics": [
              ["AWS/SES", "Reputation.BounceRate"]]}}
        ]}

Outputs:
  PageUrl:
    Description: The sign-up and account page, "Mi cuenta", to which mails link
    Value: !If
      - HasAccountUrl
      - !Ref AccountUrl
      - !If
        - HasDomain
        - !Sub https://${DomainName}/cuenta
        - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/prod/cuenta
  ApiUrl:
    Description: The base URL for clients
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/prod
  GatewayUrl:
    Description: API Gateway's own address, which also works while a domain's DNS is not ready
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/prod
  DomainTarget:
    Condition: HasDomain
    Description: The target of the domain's CNAME record
    Value: !GetAtt Domain.RegionalDomainName
  DashboardUrl:
    Value: !Sub https://console.aws.amazon.com/cloudwatch/home?region=${AWS::Region}#dashboards/dashboard/${Dashboard}
  ApiKeyId:
    Description: The id of the usage plan's key
    Value: !Ref ApiApiKey
  BackendKeyId:
    Condition: RequiresApiKey
    Description: The id of the key for backends, which has no quota
    Value: !Ref BackendKey
  UsersTableName:
    Value: !Ref UsersTable
  StateTableName:
    Value: !Ref StateTable
  FunctionName:
    Value: !Ref Function
  JwtSecretArn:
    Value: !Ref JwtSecret
  WebhookSecretArn:
    Condition: SendsEvents
    Value: !Ref WebhookSecret
  LogGroupName:
    Value: !Ref LogGroup
