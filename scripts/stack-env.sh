# shellcheck shell=bash
# Points this terminal's commands at a deployed stack. Source it from bash or zsh:
#
#   . scripts/stack-env.sh                         the stack that `sam deploy` makes
#   . scripts/stack-env.sh --config-env staging    the one that samconfig.toml has under that name
#   . scripts/stack-env.sh STACK_NAME
#
# It needs the AWS CLI, with credentials and the stack's region.

# A failure must not leave another stack's values behind.
unset API_URL USERS_TABLE STATE_TABLE MAIL_FROM SUPPORT_EMAIL ACCOUNT_URL WEBHOOK_URL WEBHOOK_SECRET_ARN KIT
unset STACK_NAME BLOCKED_EMAIL_DOMAINS stack_values

stack_root=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")/.." && pwd)
case "${1:---config-env}" in
  --config-env)
    # As in SAM, a name under `deploy` wins over the one under `global`.
    stack_name=$(awk -F '"' -v config="${2:-default}" '
      /^\[/ { table = $0; sub(/\].*/, "", table) }
      /^stack_name/ && table == "[" config ".global.parameters" { global = $2 }
      /^stack_name/ && table == "[" config ".deploy.parameters" { deploy = $2 }
      END { print (deploy ? deploy : global) }' "$stack_root/samconfig.toml")
    ;;
  *) stack_name=$1 ;;
esac
if [ -z "$stack_name" ]; then
  echo "samconfig.toml has no stack_name for ${2:-default}." >&2
  return 1
fi

stack_values=$(aws cloudformation describe-stacks --stack-name "$stack_name" --output text \
  --query 'Stacks[0].[Outputs[].[OutputKey, OutputValue], Parameters[].[ParameterKey, ParameterValue]][]') || return

# Prints one of the stack's outputs or parameters, by name.
output() {
  printf '%s\n' "$stack_values" | awk -F '\t' -v name="$1" '$1 == name { print $2 }'
}

API_URL=$(output ApiUrl)
USERS_TABLE=$(output UsersTableName)
STATE_TABLE=$(output StateTableName)
MAIL_FROM=$(output MailFrom)
SUPPORT_EMAIL=$(output SupportEmail)
ACCOUNT_URL=$(output PageUrl)
WEBHOOK_URL=$(output WebhookUrl)
WEBHOOK_SECRET_ARN=$(output WebhookSecretArn)
STACK_NAME=$stack_name
BLOCKED_EMAIL_DOMAINS=$(output BlockedEmailDomains)
KIT=$stack_root/examples
export API_URL USERS_TABLE STATE_TABLE MAIL_FROM SUPPORT_EMAIL ACCOUNT_URL WEBHOOK_URL WEBHOOK_SECRET_ARN KIT
export STACK_NAME BLOCKED_EMAIL_DOMAINS

if [ -z "$USERS_TABLE" ]; then
  echo "The stack has no outputs. Its deploy has failed, or has not finished." >&2
  return 1
fi
echo "In this terminal, fitaiid-auth and cargo run now work on the table $USERS_TABLE." >&2
